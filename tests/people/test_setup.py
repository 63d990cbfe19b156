"""`fairdraft serve` on a folder of photographs and a roster, as an organiser starts it."""

import csv
import io
import re
import shutil
import threading
from urllib.parse import urljoin

import anyio
import pytest

from fairdraft.cli import main
from fairdraft.files import read_draft

httpx = pytest.importorskip("httpx", reason="needs the http extra")
Image = pytest.importorskip("PIL.Image", reason="needs the web extra")
pytest.importorskip("starlette", reason="needs the web extra")


@pytest.fixture
def house(tmp_path):
    (tmp_path / "house").mkdir()
    for name in ("Piano", "Rug"):
        Image.new("RGB", (2000, 1000), "red").save(tmp_path / "house" / f"{name}.jpg")
    (tmp_path / "house" / "Vase.jpg").write_text("not a picture")
    (tmp_path / "class.csv").write_text("Name,Email\nZoë,zoe@example.org\n=<b>Ben,", encoding="utf-8")
    return tmp_path / "house"


def test_a_folder_is_served_and_its_links_are_handed_out(serve, house, tmp_path):
    table, codes = tmp_path / "links.csv", tmp_path / "links.html"
    process, links = serve(house, "--people", tmp_path / "class.csv", "--links", table, "--links", codes)
    assert list(csv.reader(io.StringIO(table.read_text("utf-8-sig")))) == [
        ["name", "email", "link"],
        ["Zoë", "zoe@example.org", links["Zoë"]],
        ["'=<b>Ben", "", links["=<b>Ben"]],
    ]
    assert "<b>" not in codes.read_text("utf-8")
    assert links["(organiser)"] not in codes.read_text("utf-8")
    for file in (table, codes):
        assert httpx.get(f"{links['(organiser)']}/{file.name}").content == file.read_bytes()
        assert httpx.get(f"{links['Zoë']}/{file.name}").status_code == 404

    source = re.search(r'src="(\w+/pictures/\w+)-', httpx.get(links["Zoë"]).text)[1]
    for size, pixels in (("tiny", (192, 96)), ("small", (480, 240)), ("large", (1600, 800))):
        response = httpx.get(urljoin(links["Zoë"], f"{source}-{size}"))
        assert Image.open(io.BytesIO(response.content)).size == pixels
    assert httpx.get(response.url, headers={"if-none-match": response.headers["etag"]}).status_code == 304
    assert "cannot" in httpx.get(f"{links['Zoë']}/pictures/2").text
    process.terminate()
    assert "Vase.jpg: it is damaged" in process.communicate()[1]
    assert (tmp_path / "house.db").is_file()


def test_each_printed_code_scans_as_its_owners_link(house, tmp_path):
    reader = pytest.importorskip("zxingcpp", reason="needs zxing-cpp")
    driver = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    from fairdraft.web.handouts import links_html

    links = {name: f"https://example.org/estate/{name[0].lower() * 32}" for name in ("Ana", "Ben")}
    with driver.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.emulate_media(media="print")
        page.set_content(links_html(read_draft(house, people=list(links)), links).decode())
        scanned = {
            slip.locator("h2").inner_text(): reader.read_barcode(
                Image.open(io.BytesIO(slip.screenshot()))
            ).text
            for slip in page.locator("section").all()
        }
    assert scanned == links


@pytest.mark.anyio
async def test_pages_are_served_while_a_picture_is_being_scaled(house, tmp_path, monkeypatch):
    from fairdraft.web import DraftApp, pictures

    scale, begun, page_served = pictures.scaled, threading.Event(), threading.Event()

    def slowly(path, size):
        begun.set()
        assert page_served.wait(10)
        return scale(path, size)

    monkeypatch.setattr(pictures, "scaled", slowly)
    draft = read_draft(house, people=["Ana", "Ben"])
    app = DraftApp(draft, journal=tmp_path / "j.db", public_url="http://127.0.0.1/")
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app))
    async with app.running(), client, anyio.create_task_group() as tasks:
        tasks.start_soon(client.get, app.links["Ana"] + "/pictures/0")
        assert await anyio.to_thread.run_sync(begun.wait, 10)
        assert (await client.get(app.links["Ben"])).status_code == 200
        page_served.set()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "say who takes part"),
        (["--people", "class"], "'class' is neither a file nor several names"),
        (["--people", "class.csv", "--links", "class.csv"], "would overwrite the input"),
        (["--people", "Ana,Ben", "--links", "links.pdf"], "must end in .csv or .html"),
    ],
)
def test_a_mistake_stops_the_command_before_anything_is_written(house, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(house.parent)
    assert main(["serve", "house", *flags]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in house.parent.iterdir()) == ["class.csv", "house"]
