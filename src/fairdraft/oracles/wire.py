"""What the oracles that speak HTTP have in common."""

from __future__ import annotations

import datetime
import email.utils
import json
import re
from collections.abc import Mapping

from fairdraft.model.errors import TemporaryFailure, TryAgain

LOOPBACK = ("localhost", "127.0.0.1", "::1")

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}
_UNIT = r"(?:ms|milliseconds?|s|secs?|seconds?|m|mins?|minutes?|h|hours?)(?![a-z])"
_PART = re.compile(rf"({_NUMBER}) ?({_UNIT})", re.IGNORECASE)
_IN_BODY = re.compile(
    # "retryDelay": "41s", "try again in 1m2.5s", "retry after 20 seconds", "retry_after": 3
    rf"""(?:retry_?delay\\?": ?\\?"|(?:try again|retry) (?:in|after) )"""
    rf"""(?P<duration>(?:{_NUMBER} ?{_UNIT} ?)+)"""
    rf"""|"retry_?after": ?(?P<seconds>{_NUMBER})""",
    re.IGNORECASE,
)
_BUSY = re.compile(
    r"overload|busy|loading|warming|starting|capacity|demand|queue|too many|slow.?down|rate.?limit"
    r"|(try again|retry) (later|shortly|soon)",
    re.IGNORECASE,
)


def hide(secret: str, text: str) -> str:
    """The text without a secret that a server may have echoed, even inside JSON."""
    escaped = json.dumps(secret)[1:-1]
    for form in (secret, escaped, escaped.replace("/", r"\/")) if len(secret) > 3 else ():
        text = text.replace(form, "[hidden]")
    return text


def stated_wait(headers: Mapping[str, str], body: str) -> float | None:
    """The seconds for which a reply says to wait, in a header or else in its body."""
    if re.fullmatch(_NUMBER, milliseconds := headers.get("retry-after-ms", "").strip()):
        return float(milliseconds) / 1000
    header = _retry_after(headers)
    if not header and (found := _IN_BODY.search(body[:20_000])):
        if found["seconds"]:
            return float(found["seconds"])
        return sum(float(number) * _SECONDS[_unit(unit)] for number, unit in _PART.findall(found["duration"]))
    return header


def says_to_wait(status: int, words: str) -> bool:
    """Whether an error means that the service is busy. A bare 503 may as well mean that it is down."""
    return status in (429, 529) or (status == 503 and bool(_BUSY.search(words)))


def passing_error(status: int, wait: float | None, words: str, message: str) -> TryAgain | None:
    """The error for a status that may pass: a request to wait, or else a failure. None for any other.

    `wait` and `words` are what the service said, and `message` is for the user.
    """
    if says_to_wait(status, words) or (wait is not None and (status in (408, 409) or status >= 500)):
        return TryAgain(message, after=wait)
    return TemporaryFailure(message) if status == 408 or status >= 500 else None


def _unit(word: str) -> str:
    return "ms" if word.lower().startswith(("ms", "milli")) else word[0].lower()


def _retry_after(headers: Mapping[str, str]) -> float | None:
    """The seconds in `Retry-After`. A date is measured from the service's own clock, where it gives that."""
    text = headers.get("retry-after", "").strip()
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if (then := _date(text)) is None:
        return None
    now = _date(headers.get("date", "")) or datetime.datetime.now(datetime.UTC)
    return seconds if (seconds := (then - now).total_seconds()) > 0 else None


def _date(text: str) -> datetime.datetime | None:
    try:
        moment = email.utils.parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)
