"""The addresses of the items' pictures, and the responses to them. No original file is ever sent."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

import anyio
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from fairdraft.files.drafts.entries import ItemEntry
from fairdraft.model.errors import FairdraftError
from fairdraft.pictures import SIDES, Picture, Size, scaled
from fairdraft.web.guards import INERT, unless_seen

UNAVAILABLE = Picture(
    b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 160 120">'
    b'<path d="M0 0h160v120H0z" fill="#e6e3dc"/>'
    b'<g font-family="sans-serif" font-size="13" text-anchor="middle" fill="#4b535b">'
    b'<text x="80" y="56">Picture cannot</text><text x="80" y="74">be shown</text></g></svg>',
    "image/svg+xml",
)


def picture_url(secret: str, path: Path, size: Size = "small") -> str:
    """The address of one of an item's `pictures`, relative to the page of whoever holds `secret`."""
    return f"{secret}/pictures/{_key(path)}-{size}"


class PictureServer:
    """Scales pictures in two threads of its own, so that neither pages nor answers wait for them."""

    def __init__(self) -> None:
        self._threads = anyio.CapacityLimiter(2)

    async def respond(self, request: Request, items: Iterable[ItemEntry]) -> Response:
        """Answer a request for /SECRET/pictures/{name}, whose secret the caller has checked.

        The name is as `picture_url` makes it, or else the position of an item among `items`.
        """
        path, size = _find(request.path_params["name"], items)
        picture = await anyio.to_thread.run_sync(_load, path, size, limiter=self._threads)
        response = unless_seen(request, picture.data, picture.media_type)
        lifetime = "no-cache" if picture is UNAVAILABLE else "max-age=3600"
        response.headers.update(INERT | {"cache-control": f"private, {lifetime}"})
        return response


@functools.cache
def _key(path: Path) -> str:
    """Stands for a file without telling its name, and stays the same when items are added or renamed."""
    return hashlib.sha256(bytes(path)).hexdigest()[:16]


def _find(name: str, items: Iterable[ItemEntry]) -> tuple[Path, Size]:
    key, _, size = name.partition("-")
    for number, item in enumerate(items):
        for path in item.pictures:
            if name == str(number):
                return path, "small"
            if size in SIDES and key == _key(path):
                return path, size
    raise HTTPException(404)


def _load(path: Path, size: Size) -> Picture:
    try:
        # The file was inside the draft's folder when that was read. It may since have become a link out.
        if path.resolve() == path and path.is_file():
            return scaled(path, size)
    except (FairdraftError, OSError, RuntimeError):
        return UNAVAILABLE
    raise HTTPException(404)
