"""Finds the picture files of a draft, and makes items of a folder of them. No picture is opened here."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fairdraft.files.names import fold
from fairdraft.files.text import within
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.text import count, natural_order
from fairdraft.pictures import SUFFIXES

MAX_PICTURES = 30
"""For one item."""

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", "@eadir")
_NUMBERED = re.compile(r"(.*\D)[ -]\(?\d+\)?")


class PictureFolder:
    """The folder of a draft, outside which no picture may lie."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def checked(self, name: str) -> Path:
        """The picture at this relative path, as an absolute path with links resolved."""
        try:
            picture = (self.path / name.replace("\\", "/")).resolve()
            if not picture.is_relative_to(self.path):
                raise InputError("it is outside the draft's own folder")
            if picture.suffix.lower() not in SUFFIXES:
                raise InputError(f"its name must end in one of {', '.join(SUFFIXES)}")
            if not picture.is_file():
                raise InputError("there is no such file")
        except (OSError, RuntimeError, ValueError) as error:  # Ours, a loop of links, or an impossible name.
            raise InputError(f"picture {show(name)}: {error}") from None
        return picture

    def named_in(self, cell: str) -> list[str]:
        """The relative paths of the pictures that a cell names, apart by commas, semicolons or lines.

        A name may differ in letter case, and leave out its ending or the subfolder that it is in.
        """
        try:
            return [self._find(cell)]
        except InputError:
            return [self._find(name.strip()) for name in re.split(r"[,;|\n]", cell) if name.strip()]

    def _find(self, name: str) -> str:
        if "://" in name:
            raise InputError(f"picture {show(name)}: save it beside the sheet, and give the name of its file")
        try:
            self.checked(name)
        except InputError:
            matches = sorted(self._by_short_name.get(fold(name.replace("\\", "/")), ()))
            if len(matches) > 1:
                raise InputError(f"picture {show(name)} could be any of {show(matches)}") from None
            if not matches and "." not in name:
                raise InputError(f"picture {show(name)}: there is no such file") from None
            if not matches:
                raise
            return matches[0]
        return name

    @functools.cached_property
    def _by_short_name(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for file in filter(_is_picture, [*self.path.glob("*"), *self.path.glob("[!.]*/*")]):
            path = file.relative_to(self.path)
            for name in (path.as_posix(), path.with_suffix("").as_posix(), path.name, path.stem):
                found.setdefault(fold(name), set()).add(path.as_posix())
        return found


def folder_items(folder: Path, root: Path, reading: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """An item for each picture in `folder`, and one for each subfolder with all the pictures in it.

    Each is named after its file, and comes with where it stands. Its pictures are relative to `root`.
    """
    items: dict[str, list[Path]] = {}
    skipped: list[str] = []
    subfolders = 0
    for entry in _visible(folder):
        with within(entry.name):
            files = _visible(entry) if entry.is_dir() else [entry]
        skipped += [file.relative_to(folder).as_posix() for file in files if not _is_picture(file)]
        if pictures := list(filter(_is_picture, files)):
            name = entry.name if entry.is_dir() else entry.stem
            items.setdefault(" ".join(name.replace("_", " ").split()), []).extend(pictures)
            subfolders += entry.is_dir()
    if not items:
        raise InputError(f"the folder holds no picture: their names end in {', '.join(SUFFIXES)}")
    total = sum(map(len, items.values()))
    reading.append(f"{count(len(items), 'item')} from {count(total, 'picture')}, named after the files")
    if subfolders:
        reading.append(f"each subfolder is one item ({subfolders:,} in all)")
    numbered = filter(None, map(_NUMBERED.fullmatch, items))
    if again := next((match[0] for match in numbered if match[1] in items), None):
        reading.append(f"{show(again)} is an item of its own: several pictures of one item go in a subfolder")
    if skipped:
        reading.append(f"{count(len(skipped), 'other file')} not used: {show(skipped)}")
    for name, pictures in items.items():
        paths = [picture.relative_to(root).as_posix() for picture in pictures]
        yield pictures[0].relative_to(folder).parts[0], {"name": name, "picture": paths}


def _visible(folder: Path) -> list[Path]:
    """What a file manager shows in the folder, in its order."""
    try:
        entries = [one for one in folder.iterdir() if one.name[0] != "." and one.name.lower() not in _CLUTTER]
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    return sorted(entries, key=lambda entry: (natural_order(entry.stem), entry.name))


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.is_dir()
