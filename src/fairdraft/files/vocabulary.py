"""The words by which headers and answers are recognised, all as `names.fold` spells them."""

from __future__ import annotations

import re


def _any_of(words: str, before: str = "", after: str = "") -> re.Pattern[str]:
    return re.compile(f"{before}(?:{words}){after}")


_SUFFIX = r"s?(?:[ _]?(?:id|name|no\.?|number|#))?"

AGENT = _any_of(
    "name|agent|applicant|bidder|buyer|child|employee|heir|judge|manager|member|participant|people|person"
    r"|player|referee|reviewer|sibling|student|team|user|voter|worker|who(?: are you\??)?",
    "(?:your |full |your full )?",
    _SUFFIX,
)
NAME = re.compile(r".*\bname\b.*")
EMAIL = re.compile(r"(?:your )?e-?mail(?: address)?|username")
IDENTIFIER = re.compile(r"(?:.*[ _]|respondent|response|student)?id|respondent|#|(?:\w+ )?(?:number|no\.)")
FORM = _any_of(
    "timestamp|(?:start|end|completion|last modified|recorded) ?(?:time|date)"
    "|(?:respondent|response|collector) ?id"
)
"""Columns that a survey tool adds, and that so mark a file as its export."""
ASIDE = _any_of(r"comments?|notes?|remarks?|date|ip address|custom data.*|(?:first|last|sur) ?name")
TOTAL = _any_of("(?:grand )?totals?|sum|average|mean")

ITEM = _any_of(
    "item|alternative|asset|course|good|object|option|paper|project|submission|task|thing", "", _SUFFIX
)
CORNER = re.compile(rf".*(?:[/\\]|\b(?:{AGENT.pattern}|{ITEM.pattern}|lots?)\b).*|{IDENTIFIER.pattern}")
"""A first cell that heads a table, and so is no agent's name."""
WORTH = _any_of("value|valuation|utility|points|worth|amount", "", "s?")
ANSWER = _any_of("score|rating|bid|label|answer", "", "s?")
RANK = _any_of("rank|ranking|position|place")
RANK_OR_VALUE = _any_of("choice|order|pref|preference|priority")

_ONE_IS = r"(?<![\d.])1\)? ?(?:=|:|-|\(|being|is|as|for|means)? ?(?:your |the |my )?"
SAYS_RANK = re.compile(r"\brank(?:s|ed|ings?)?\b|order of preference")
SAYS_PREFERENCE = re.compile(r"\b(?:prefer\w*|choices?|order)\b")
SAYS_RATING = re.compile(r"\b(?:rate|ratings?|scores?|points?|stars?|how|strength)\b")
ONE_IS_BEST = _any_of("best|most|favou?rite|top|first|highest", _ONE_IS, r"\b")
ONE_IS_WORST = re.compile(
    rf"{_ONE_IS}(?:worst|least|lowest|last|not)\b|\b(?:higher|highest|larger|bigger)\b"
    r"|\b(?:[2-9]|\d\d+)\)? ?(?:=|\(|being|is|as|for|means) ?(?:your |the )?(?:best|most|favou?rite|top)\b"
)

BLANKS = frozenset({"", "-", "\u2013", "\u2014", "na", "n/a", "none", "null"})
CONFLICTS = frozenset({"conflict", "conflicts", "conflicted", "conflict of interest", "coi", "forbidden"})
SCALES = (
    ("yes", "maybe", "no answer", "no response", "no"),
    ("eager", "willing", "in a pinch", "not willing"),
    ("very high", "high", "medium", "neutral", "low", "very low"),
    ("very interested", "interested", "somewhat interested", "neutral", "not interested"),
    ("strongly agree", "agree", "neutral", "disagree", "strongly disagree"),
    ("love", "like", "neutral", "dislike", "hate"),
    ("true", "false"),
    ("y", "n"),
)
"""Answers in words whose order is beyond doubt, best first."""
LABELS = frozenset(label for scale in SCALES for label in scale) | CONFLICTS

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
PLACES = {word: place for place, word in enumerate(_ORDINALS, 1)} | {"top": 1, "last": 10**6}
_ORDINAL = rf"(\d{{1,6}})(?:st|nd|rd|th)|({'|'.join(PLACES)})"
_CHOICE = "(?:choice|preference|pref|pick|priority|rank)"
_PLACE = re.compile(
    rf"^(?:{_ORDINAL})$|\b(?:{_ORDINAL})[ _-](?:\w+ )?{_CHOICE}\b|\b{_CHOICE}[ _#]*(\d{{1,6}})\W*$"
    rf"|^#?(\d{{1,6}})\.? {_CHOICE}$"
)


def place_in(text: str) -> int | None:
    """2 for "2nd", "your second choice" or "choice 2"; None for text that names no place."""
    match = _PLACE.search(text)
    if match is None:
        return None
    word = next(group for group in match.groups() if group)
    return PLACES.get(word) or int(word)
