"""Copies of pictures that are fit to hand out: scaled down, upright, and with no metadata.

A photograph's metadata can hold the place where it was taken, so only its pixels are carried over.
"""

from __future__ import annotations

import base64
import contextlib
import functools
import io
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple
from xml.dom import XML_NAMESPACE, XMLNS_NAMESPACE, minidom

from fairdraft.model.errors import FairdraftError, InputError, require

if TYPE_CHECKING:
    from PIL.Image import Image

Size = Literal["tiny", "small", "large"]
SIDES: dict[Size, int] = {"tiny": 192, "small": 480, "large": 1600}
"""The most pixels along the longer side."""

SUFFIXES = tuple(f".{end}" for end in "avif bmp gif heic heif jpeg jpg png svg tif tiff webp".split())  # noqa: SIM905
MAX_MEGABYTES = 100
MAX_SVG_MEGABYTES = 20
MAX_PIXELS = 120_000_000
"""In a picture, or in all the frames of an animation. A longer animation is shown as its first frame."""
CACHED = 2000
"""How many pictures are kept in memory in both of the smaller sizes."""

_FORMATS = ("JPEG", "PNG", "GIF", "WEBP", "AVIF", "HEIF", "TIFF", "BMP")
_ORIENTATION = 0x0112
_SVG_NAMESPACES = (
    None,
    XML_NAMESPACE,
    XMLNS_NAMESPACE,
    "http://www.w3.org/2000/svg",
    "http://www.w3.org/1999/xlink",
    "http://www.w3.org/1999/xhtml",
)
"""Those that a browser draws. What an editor keeps in its own includes the file's path and author."""


class Picture(NamedTuple):
    data: bytes
    media_type: str

    @property
    def data_url(self) -> str:
        return f"data:{self.media_type};base64,{base64.b64encode(self.data).decode()}"


def scaled(path: Path, size: Size) -> Picture:
    """The picture as WebP, or as SVG if it is one. It blocks, unless the file is unchanged since last time.

    Raises `InputError`, naming the file, if it is missing, damaged or too large.
    """
    with _naming(path):
        return (_cached_large if size == "large" else _cached)(path, _version(path), size)


def check(path: Path) -> None:
    """Raise as `scaled` would for any fault that shows in the file's header. It is quick."""
    with _naming(path):
        _version(path)
        if not _is_svg(path):
            _open(path).close()


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FairdraftError:
        raise
    except Exception as error:  # Decoders have no error type of their own for a damaged file.
        cause = getattr(error, "strerror", None) or "it is damaged, or is not a picture"
        raise InputError(f"{path}: {cause}") from error


def _is_svg(path: Path) -> bool:
    return path.suffix.lower() == ".svg"


def _version(path: Path) -> tuple[int, int]:
    """What changes when the file does."""
    status, limit = path.stat(), MAX_SVG_MEGABYTES if _is_svg(path) else MAX_MEGABYTES
    if not path.is_file():
        raise InputError("it is not a regular file")
    if status.st_size > limit << 20:
        raise InputError(f"it is larger than {limit} MB, which is the limit")
    return status.st_mtime_ns, status.st_size


def _scale(path: Path, version: tuple[int, int], size: Size) -> Picture:
    if _is_svg(path):
        drawing = minidom.parseString(path.read_bytes()).documentElement
        if drawing is None or drawing.localName != "svg":
            raise InputError("it is not an SVG drawing")
        _strip_svg(drawing, size)
        return Picture(drawing.toxml().encode(), "image/svg+xml")
    # Decoding a photograph is the slow part, so it is done once for both of the smaller sizes.
    return _webp(io.BytesIO(_cached(path, version, "small").data) if size == "tiny" else path, size)


_cached = functools.lru_cache(maxsize=2 * CACHED)(_scale)
_cached_large = functools.lru_cache(maxsize=64)(_scale)


@functools.cache
def _load_decoders() -> None:
    require("PIL", "web")
    require("pillow_heif", "web").register_heif_opener()


def _open(source: Path | io.BytesIO) -> Image:
    """The image with only its header read."""
    _load_decoders()
    import PIL.Image

    with contextlib.suppress(PIL.Image.DecompressionBombError):
        image = PIL.Image.open(source, formats=_FORMATS)
        if image.width * image.height <= MAX_PIXELS:
            return image
        image.close()
    raise InputError(f"it has more than {MAX_PIXELS // 10**6} million pixels, which is the limit")


def _webp(source: Path | io.BytesIO, size: Size) -> Picture:
    with _open(source) as image:
        # The further frames of other formats are pages, previews or depth maps.
        moves = size == "large" and image.format in ("GIF", "PNG", "WEBP")
        count = getattr(image, "n_frames", 1) if moves else 1
        frames, durations = [], []
        for number in range(count if count * image.width * image.height <= MAX_PIXELS else 1):
            if number:
                image.seek(number)
            frames.append(_pixels(image, SIDES[size]))
            durations.append(round(image.info.get("duration") or 100))
    output = io.BytesIO()
    frames[0].save(
        output, "WEBP", quality=75, method=2, save_all=True, append_images=frames[1:], duration=durations
    )
    return Picture(output.getvalue(), "image/webp")


def _pixels(image: Image, side: int) -> Image:
    """A new image of the present frame: at most `side` pixels across, upright, in sRGB, and nothing else."""
    from PIL import ImageCms, ImageOps

    if image.format in ("JPEG", "MPO"):  # These decode several times faster at a fraction of their size.
        image.draft(
            None, (side * image.width // max(image.size) or 1, side * image.height // max(image.size) or 1)
        )
    image.load()
    orientation, profile = image.getexif().get(_ORIENTATION, 1), image.info.get("icc_profile")
    mode = "RGBA" if image.has_transparency_data else "RGB"
    if image.mode.startswith("I"):  # Sixteen bits of grey, which `convert` would clip to white.
        image = image.convert("I").point(lambda grey: grey / 256)
    frame = image.convert("CMYK" if image.mode == "CMYK" else mode)
    frame.thumbnail((side, side))
    if profile:
        with contextlib.suppress(
            ImageCms.PyCMSError
        ):  # With a damaged profile, the colours stay as they are.
            srgb = ImageCms.createProfile("sRGB")
            frame = ImageCms.profileToProfile(frame, io.BytesIO(profile), srgb, outputMode=mode) or frame
    frame.info.clear()
    frame = frame.convert(mode)
    frame.getexif()[_ORIENTATION] = orientation
    ImageOps.exif_transpose(frame, in_place=True)
    return frame


def _strip_svg(element: minidom.Element, size: Size) -> None:
    """Remove all that is not drawn, and scale any photograph that the drawing holds."""
    for attribute in list(element.attributes.values()):
        head, _, body = attribute.value.strip().partition(",")
        if attribute.namespaceURI not in _SVG_NAMESPACES:
            element.removeAttribute(attribute.name)
        elif element.localName == "image" and head.startswith("data:") and "svg" not in head:
            photograph = base64.b64decode(urllib.parse.unquote(body))
            attribute.value = _webp(io.BytesIO(photograph), size).data_url
    for child in list(element.childNodes):
        if (
            isinstance(child, minidom.Element)
            and child.namespaceURI in _SVG_NAMESPACES
            and child.localName not in ("metadata", "title", "desc", "script")
        ):
            _strip_svg(child, size)
        elif not isinstance(child, minidom.Text):
            element.removeChild(child)
