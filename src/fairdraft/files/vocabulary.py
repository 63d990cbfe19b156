"""The words by which headers and answers are recognised, all as `names.fold` spells them."""

from __future__ import annotations

import re

from fairdraft.files.names import fold


def _any_of(words: str, before: str = "", after: str = "") -> re.Pattern[str]:
    return re.compile(f"{before}(?:{words}){after}")


def heading(text: str) -> str:
    """A header as the patterns here expect it: "E-mail_Address: *" becomes "e-mail address"."""
    return fold(text.replace("_", " ")).rstrip(":?* ").replace("# of ", "number of ").removeprefix("# ")


NUMBER = r"(?:id|no\.?|nr\.?|number|#)"
_SUFFIX = rf"s?(?: ?(?:name|{NUMBER}))?"
_PERSON = (
    "agent|applicant|bidder|buyer|child|employee|heir|judge|manager|(?:pc )?member|participant|people|person"
    "|player|referee|(?:meta-?)?reviewer|sibling|student|user|voter|worker"
)

AGENT = _any_of(f"name|team|who(?: are you)?|{_PERSON}", "(?:your |full |your full )?", _SUFFIX)
TEAM = _any_of("team", "(?:your )?", _SUFFIX)
NAME = re.compile(r".*\bname\b.*")
OWN_NAME = re.compile(rf".*\b(?:your|full|{_PERSON})\b.*")
GIVEN_NAME = _any_of("first ?name|given ?name|forename|first", rf"(?:your |(?:{_PERSON}) )?")
SURNAME = _any_of("last ?name|family ?name|surname|last", rf"(?:your |(?:{_PERSON}) )?")
EMAIL = _any_of(
    "e-?mail(?: ?address| id)?|username", rf"(?:.*\byour )?(?:(?:{_PERSON}|school|university)(?:'s)? ?)?"
)
OTHER_PERSON = re.compile(r".*\b(?:parent|guardian|teacher|tutor|supervis|advis|partner|friend|author).*")
IDENTIFIER = re.compile(rf"(?:.* |respondent|response|student)?id|respondent|(?:\w+ )?{NUMBER}")
PERSONAL_ID = _any_of(
    rf"(?:{_PERSON}|roll|matric\w*|registration|candidate) ?{NUMBER}|id(?: number)?", r"(?:.*\byour )?"
)
PERSONAL = (EMAIL, PERSONAL_ID)
"""What no two people share."""
TIME = _any_of(
    "timestamp|(?:end|completion|last modified|recorded|submission) ?(?:time|date)|submitted (?:at|on)"
    "|date submitted"
)
"""When an answer was sent."""
FORM = _any_of(f"{TIME.pattern}|start ?(?:time|date)|(?:respondent|response|collector) ?id")
"""Columns that a survey tool adds, and that so mark a file as its export."""
ASIDE = _any_of(r"comments?|notes?|remarks?|date|ip address|custom data.*|(?:first|last|sur) ?name")
TOTAL = _any_of("(?:grand |sub)?totals?|sum|average|mean")

ITEM = _any_of(
    "item|alternative|asset|course|good|object|option|paper|project|submission|task|thing|topic", "", _SUFFIX
)
ITEM_KEY = _any_of("pid|forum(?: id)?|note id|head")
"""What HotCRP and OpenReview call a paper."""
TITLE = _any_of("title|description", rf"(?:{ITEM.pattern} )?")
CORNER = re.compile(rf".*(?:[/\\]|\b(?:{AGENT.pattern}|{ITEM.pattern}|lots?)\b).*|{IDENTIFIER.pattern}")
"""A first cell that heads a table, and so is no agent's name."""
WORTH = _any_of("value|valuation|utility|points|worth|amount", "", "s?")
ANSWER = _any_of("score|rating|bid|label|answer", "", "s?")
RANK = _any_of("rank|ranking|position|place")
RANK_OR_VALUE = _any_of("choice|order|pref|preference|priority")
SAYS_CONFLICT = re.compile(r"[ck]onfli[ck]?t|\b(?:coi|forbidden|veto\w*)\b")
CONFLICT = _any_of(
    "[ck]onfli[ck]?t[a-z]{0,2}(?: of interest| ?type| with)?|coi|forbidden|veto(?:es)?",
    "(?:(?:has|is|pc|declared) ?)?",
)


def _ending_in(nouns: str) -> re.Pattern[str]:
    """Phrases whose main noun, the first group, is one of these: "appraised value", "value of lot (USD)"."""
    return re.compile(rf"(?:.*?\b)??({nouns})(?: (?:of|in|per|at|available|needed|left)\b.*| ?[(\[$£€¥₹].*)?")


_LIMIT = (
    rf"(?:max\.?|maximum|number of|no\. of) (?:size|load|reviews|(?:{_PERSON})s?|{ITEM.pattern})"
    "|capacity|quota|^(?:cap|limit|load|maximum)"
)
_FIGURE = (
    "value|valuation|appraisal|appraised|estimate|cost|amount|quantity|qty|totals?|subtotal|average|points"
    r"|budget|(?:sale|selling|purchase|list|asking|retail|market|unit|reserve|original|est\w*\.?) price"
    r"|^(?:count|sum|mean|median|minimum|remaining|weight|age|year|grade|gpa|credits|size|rank)"
    r"|^(?:min\.|minimum|number of|no\. of) .*|^min (?:size|capacity|\w+s)"
)
CAPACITY = _ending_in(
    f"{_LIMIT}|capacities|copies|seats|places|vacancies|spots|slots|spaces|(?:team|group|class) size"
)
"""Beside the agents: how many of them an item takes."""
FIGURE = _ending_in(f"{_FIGURE}|values|costs|votes")
"""Beside the agents: other numbers about the items."""
FIGURE_OR_NAME = _ending_in("prices?|worth|count|max|min")
"""Words for such numbers that are also people's names."""
AGENT_LIMIT = _any_of(_LIMIT)
"""Beside the items: how many an agent takes. As a whole header only, since "Channel capacity" is a topic."""
AGENT_FIGURE = _any_of(
    f"{_FIGURE}|price|total (?:points|score|votes)|points (?:left|used)", "", r"(?: ?\(.*)?"
)
"""Beside the items: other numbers."""
MINIMUM = re.compile(r".*\bmin(?:imum)?\b.*")
DETAIL = _any_of(
    "room|location|category|type|condition|colou?r|dimensions|photo|picture|link|url|status|supervisor"
    f"|authors?|abstract|track|class|group|section|gender|lot|{TITLE.pattern}|{ASIDE.pattern}",
    "(?:item )?",
    f"(?: ?{NUMBER})?",
)
"""Other things that a sheet says about an item or an agent."""

_ONE_IS = r"(?<![\d.])1\)? ?(?:=|:|-|\(|being|is|as|for|means)? ?(?:your |the |my )?"
SAYS_RANK = re.compile(r"\brank(?:s|ed|ings?)?\b|order of preference")
SAYS_PREFERENCE = re.compile(r"\b(?:prefer\w*|choices?|order)\b")
SAYS_CHOICE = re.compile(r"\b(?:choice|prefer|back-?up|alternat|reserve|fallback|favou?rite|wish)")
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
    ("yes", "if need be", "ifneedbe", "under reserve", "unknown", "no"),
    ("ok", "(ok)"),
    ("eager", "willing", "in a pinch", "not entered", "not willing"),
    ("very high", "high", "medium", "neutral", "no bid", "low", "very low"),
    ("very interested", "interested", "somewhat interested", "neutral", "not interested"),
    ("strongly agree", "agree", "neutral", "disagree", "strongly disagree"),
    ("love", "like", "neutral", "dislike", "hate"),
    ("true", "false"),
    ("y", "n"),
)
"""Answers in words whose order is beyond doubt, best first."""
NEUTRAL = ("no answer", "unknown", "not entered", "neutral")
"""The words on those scales that are neither for an item nor against it."""
LABELS = frozenset(label for scale in SCALES for label in scale) | CONFLICTS

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
PLACES = {word: place for place, word in enumerate(_ORDINALS, 1)} | {"top": 1, "last": 10**6}
_ORDINAL = rf"(\d{{1,6}})(?:st|nd|rd|th)|({'|'.join(PLACES)})"
_CHOICE = "(?:choice|preference|pref|pick|priority|rank)"
_PLACE = re.compile(
    rf"^(?:{_ORDINAL})$|\b(?:{_ORDINAL})[ _-](?:\w+ )?(?:{_CHOICE}|preferred|favou?rite)\b"
    rf"|\b{_CHOICE}[ _#]*(\d{{1,6}})\W*$|^#?(\d{{1,6}})\.? {_CHOICE}$"
)


def place_in(text: str) -> int | None:
    """2 for "2nd", "your second choice" or "choice 2"; None for text that names no place."""
    match = _PLACE.search(text)
    if match is None:
        return None
    word = next(group for group in match.groups() if group)
    return PLACES.get(word) or int(word)


def number_in(text: str) -> tuple[str, int] | None:
    """The rest of a text that holds just one number or ordinal, and that: ("wish ", 2) for "wish 2"."""
    found = re.findall(rf"\b(?:{_ORDINAL})\b|(\d{{1,6}})", text)
    if len(found) != 1:
        return None
    digits, word, bare = found[0]
    # "Your first wish" and "And the second?" belong together, unlike "Wish 1" and "Friend 2".
    return (text.replace(bare, ""), int(bare)) if bare else ("", PLACES.get(word) or int(digits))
