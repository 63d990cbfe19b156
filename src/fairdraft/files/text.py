"""From a path to text, whichever way it was saved, and errors that say where they arose."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairdraft.files.limits import MAX_BYTES, MEGABYTE
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
"""Whole words outside ASCII, or bytes that Windows-1252 does not have."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file, line or entry before any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """All of a file or pipe, refused if it is longer than `limit`."""
    too_large = InputError(f"the file is larger than {limit // MEGABYTE} MB, which is the limit")
    data = bytearray()
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large
            while chunk := file.read(MEGABYTE):
                data += chunk
                if len(data) > limit:
                    raise too_large
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    return bytes(data)


def decode(data: bytes, encoding: str | None, notes: list[str], *, remedy: str = "save it as UTF-8") -> str:
    """The text, with every line ending a newline. A code page that had to be assumed goes in `notes`."""
    encoding = encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{show(encoding)} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        if encoding or not _is_western(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not {encoding or 'UTF-8 or Windows-1252'} text: {remedy}"
            ) from None
        text = data.decode("cp1252")
        notes.append("not UTF-8, so taken as Windows-1252")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"this is not a text file: line {line} holds a zero byte")
    # A final Ctrl-Z is how some Windows programs still end a file.
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def _is_western(data: bytes) -> bool:
    """Whether Windows-1252 is likely, as against another script or UTF-8 with a damaged byte."""
    as_utf8 = data[:MEGABYTE].decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - damaged
    return sound < max(damaged, 1) and not _NOT_WESTERN.search(data)


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 8 * min(even, odd) + 2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
