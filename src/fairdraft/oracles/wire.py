"""What the oracles that speak HTTP have in common."""

from __future__ import annotations

import datetime
import email.utils
import json
import re
from collections.abc import Mapping

LOOPBACK = ("localhost", "127.0.0.1", "::1")


def hide(secret: str, text: str) -> str:
    """The text without a secret that a server may have echoed, even inside JSON."""
    escaped = json.dumps(secret)[1:-1]
    for form in (secret, escaped, escaped.replace("/", r"\/")) if len(secret) > 3 else ():
        text = text.replace(form, "[hidden]")
    return text


def retry_after(headers: Mapping[str, str]) -> float | None:
    """The seconds to wait. A date is measured from the service's own clock, where it gives that."""
    text = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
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
