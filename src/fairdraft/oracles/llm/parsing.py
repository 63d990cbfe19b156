"""Reads answers from a model's reply. A loose form is forgiven where the meaning is beyond doubt."""

from __future__ import annotations

import contextlib
import json
import re
from itertools import takewhile
from typing import Any, TypeAlias

from fairdraft.oracles.llm.prompts import TOP_SCORE, Prompt, Question

Answer: TypeAlias = float | tuple[int, ...]
"""A score; or for a choice or a ranking, places in `Question.items`, best first. Those left out are worse."""

_END_OF_REASONING = re.compile(r"</think(?:ing)?>|\[/THINK\]")
_FENCE = re.compile(r"```(?:json)?", re.I)
_DOUBTFUL = re.compile(
    r"[{}]|<think|\[THINK|\b(actually|wait|correction|second thought|I meant?|my mind|(?<!for )example)\b",
    re.I,
)
"""Beside an object, this may be another answer, unfinished reasoning or a change of mind."""
_LABEL = re.compile(r"(?:option )?([a-z][0-9]*)\.?", re.I)
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")


def read(prompt: Prompt, reply: str) -> dict[Question, Answer]:
    """The questions that a reply answers. A ranking is empty if it repeats its very first label."""
    fields, questions = _fields(reply, lone=len(prompt.questions) == 1), prompt.named
    if not fields.keys() <= questions.keys():
        return {}
    answers = {questions[name]: _answer(questions[name], given) for name, given in fields.items()}
    return {question: answer for question, answer in answers.items() if answer is not None}


def is_object(text: str) -> bool:
    """Whether the text is one JSON object and nothing else."""
    return isinstance(_loaded(_FENCE.sub("", text).strip()), dict)


def _fields(reply: str, *, lone: bool) -> dict[str, Any]:
    """What a reply gives for each question's name. A lone question may get its bare answer."""
    text = _FENCE.sub("\n", _END_OF_REASONING.split(reply)[-1]).strip()
    start, end = text.find("{"), text.rfind("}") + 1
    if start < 0:
        return {"q1": _loaded(text)} if lone else {}
    before, found, after = text[:start].rstrip(" "), _loaded(text[start:end]), text[end:]
    set_apart = not before or before.endswith((":", "\n"))
    in_doubt = "example" in before.lower() or _DOUBTFUL.search(f"{before} {after}")
    if not isinstance(found, dict) or not set_apart or in_doubt:
        return {}
    return found["answers"] if [*found] == ["answers"] and isinstance(found["answers"], dict) else found


def _loaded(text: str) -> Any:
    """What the text holds as JSON, or else the text."""
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(text, object_pairs_hook=_without_repeats)
    return text


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := {name.lower(): given for name, given in pairs}) < len(pairs):
        raise ValueError("two answers to one question")
    return fields


def _answer(question: Question, given: Any) -> Answer | None:
    if question.kind == "score":
        score = float(given) if isinstance(given, str) and _NUMBER.fullmatch(given.strip()) else given
        return score if type(score) in (int, float) and 0 <= score <= TOP_SCORE else None
    if question.kind == "choice":
        return _places(question, [given])
    places = _places(question, re.split("[,>]", given) if isinstance(given, str) else given)
    # A label that comes twice has no one place, but what stands before it is best either way.
    return places and tuple(takewhile(lambda place: places.count(place) == 1, places))


def _places(question: Question, given: Any) -> tuple[int, ...] | None:
    """The places of a list of labels. None if it is anything else."""
    labels = question.labels[::-1] if question.backwards else question.labels
    if not isinstance(given, list) or not given:
        return None
    found = [
        match[1].upper() for one in given if isinstance(one, str) and (match := _LABEL.fullmatch(one.strip()))
    ]
    return tuple(map(labels.index, found)) if len(found) == len(given) and {*found} <= {*labels} else None
