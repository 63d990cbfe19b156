"""Scaled copies of pictures: their pixels, and that nothing else comes with them."""

import base64
import io
import re

import numpy as np
import pytest

import fairdraft as fd
from fairdraft import pictures
from fairdraft.model.errors import InputError
from fairdraft.report import report

pytest.importorskip("pillow_heif", reason="needs the web extra").register_heif_opener()
Image = pytest.importorskip("PIL.Image", reason="needs the web extra")
ADDRESS = "12 Mill Lane"
CORNERS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 255]]], np.uint8)
UPRIGHT = {  # What the EXIF standard says must be done to the stored pixels.
    1: lambda a: a,
    2: np.fliplr,
    3: lambda a: np.rot90(a, 2),
    4: np.flipud,
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: np.rot90(a, -1),
    7: lambda a: np.rot90(a, 2).swapaxes(0, 1),
    8: np.rot90,
}


def photograph(path, orientation=1, size=(640, 320)):
    exif = Image.Exif()
    exif[0x0112], exif[0x010E] = orientation, ADDRESS
    image = Image.fromarray(CORNERS).resize(size, Image.Resampling.NEAREST)
    image.save(path, exif=exif.tobytes(), xmp=f"<x>{ADDRESS}</x>".encode(), comment=ADDRESS)
    assert ADDRESS.encode() in path.read_bytes()
    return path


def shown(path, size="small"):
    return Image.open(io.BytesIO(pictures.scaled(path, size).data))


@pytest.mark.parametrize(
    ("ending", "orientation"),
    [
        *(("jpg", orientation) for orientation in UPRIGHT),
        *((ending, 6) for ending in ("png", "webp", "heic", "avif", "tiff")),
    ],
)
def test_a_photograph_is_upright_and_bare(tmp_path, ending, orientation):
    path = photograph(tmp_path / f"a.{ending}", orientation)
    for size, side in (("tiny", 192), ("small", 480), ("large", 640)):
        image = shown(path, size)
        assert image.size == ((side, side // 2) if orientation < 5 else (side // 2, side))
        corners = np.asarray(image.convert("RGB").resize((2, 2), Image.Resampling.NEAREST), int)
        assert np.abs(corners - UPRIGHT[orientation](CORNERS)).max() < 30
        assert not {"exif", "xmp", "icc_profile", "comment"} & set(image.info)
        assert ADDRESS.encode() not in pictures.scaled(path, size).data


def test_six_pictures_of_pure_noise_stay_under_a_megabyte(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (960, 960, 3), np.uint8)
    Image.fromarray(noise).save(tmp_path / "a.png")
    assert 6 * len(pictures.scaled(tmp_path / "a.png", "small").data) < 900_000


@pytest.mark.parametrize(
    ("mode", "colour", "ending", "expected"),
    [
        ("CMYK", (0, 255, 255, 0), "jpg", (255, 0, 0, 255)),
        ("I;16", 32768, "png", (128, 128, 128, 255)),
        ("LA", (200, 100), "png", (200, 200, 200, 100)),
        ("1", 1, "bmp", (255, 255, 255, 255)),
    ],
)
def test_colours_and_transparency_are_kept(tmp_path, mode, colour, ending, expected):
    Image.new(mode, (2000, 2), colour).save(path := tmp_path / f"a.{ending}")
    assert shown(path).convert("RGBA").getpixel((0, 0)) == pytest.approx(expected, abs=6)


def test_an_animation_moves_only_when_enlarged(tmp_path):
    first, second = (Image.new("RGB", (20, 20), colour) for colour in ("red", "blue"))
    first.save(path := tmp_path / "a.gif", save_all=True, append_images=[second], duration=300)
    assert (shown(path).n_frames, shown(path, "large").n_frames) == (1, 2)


def test_a_drawing_keeps_only_what_is_drawn(tmp_path):
    inner = base64.b64encode(photograph(tmp_path / "a.jpg").read_bytes()).decode()
    (tmp_path / "a.svg").write_text(
        f'<!-- {ADDRESS} --><svg xmlns="http://www.w3.org/2000/svg" xmlns:e="urn:editor" e:file="{ADDRESS}">'
        f"<metadata>{ADDRESS}</metadata><e:view>{ADDRESS}</e:view><style><![CDATA[g>text{{fill:red}}]]></style>"
        f'<g><!-- {ADDRESS} --><text x="1">Ring</text></g>'
        f'<image href="data:image/jpeg;base64,{inner}"/></svg>'
    )
    text = pictures.scaled(tmp_path / "a.svg", "small").data.decode()
    assert ADDRESS not in text
    assert 'g>text{fill:red}]]></style><g><text x="1">Ring</text></g>' in text
    embedded = base64.b64decode(re.search(r'base64,(.*?)"', text)[1])
    assert Image.open(io.BytesIO(embedded)).size == (480, 240)
    assert ADDRESS.encode() not in embedded


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("a.jpg", lambda data: b"", "damaged"),
        ("a.jpg", lambda data: data[: len(data) // 2], "damaged"),
        ("a.svg", lambda data: b"<svg>", "damaged"),
        ("a.svg", lambda data: b"<html/>", "not an SVG"),
        ("a.gif", lambda data: b"GIF89a\xff\xff\xff\xff\0\0\0,\0\0\0\0\1\0\1\0\0\2\0;", "120 million pixels"),
    ],
)
def test_a_bad_picture_is_named_with_the_cause(tmp_path, name, spoil, message):
    (tmp_path / name).write_bytes(spoil(photograph(tmp_path / "whole.jpg").read_bytes()))
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        pictures.scaled(tmp_path / name, "small")


def test_a_file_that_is_replaced_is_scaled_again(tmp_path):
    assert shown(photograph(tmp_path / "a.jpg", size=(40, 20))).size == (40, 20)
    assert shown(photograph(tmp_path / "a.jpg", size=(200, 400))).size == (200, 400)


def test_the_report_holds_the_pictures_that_can_be_read(tmp_path):
    async def first(query):
        return min(query.items)

    result = fd.allocate_sync(["Ana"], ["a", "b", "c"], first, rules=fd.Rules(max_items=2))
    files = {"a": photograph(tmp_path / "a.jpg"), "b": tmp_path / "absent.jpg", "c": tmp_path / "a.jpg"}
    found = re.findall(r'<img src="data:image/webp;base64,(.*?)"', report(result, pictures=files).to_html())
    assert [Image.open(io.BytesIO(base64.b64decode(one))).size for one in found] == [(192, 96)] * 2
