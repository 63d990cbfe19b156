"""Drafts from spreadsheets, rosters and folders of pictures, and drafts that are edited."""

import pytest

from fairdraft.files import AgentEntry, ItemEntry, read_draft
from fairdraft.model.errors import InputError

TWO = ["Ana", "Ben"]


def pictures_of(draft, root):
    return {
        name: [path.relative_to(root.resolve()).as_posix() for path in item.pictures]
        for name, item in draft.about_items.items()
    }


@pytest.mark.parametrize(
    "header",
    [
        "Item,Notes,Photo,Price",
        "Project title,Details,Image file,Price",
        "Project\nTitle:,Description (optional),Picture 1,Price",
        "NAME,comments,photo_filename,Price",
    ],
)
def test_ordinary_headers_are_understood_and_an_unused_one_is_mentioned(write, header):
    picture = write(b"", "piano.jpg").resolve()
    draft = read_draft(write(f"{header}\nPiano,Upright,piano.jpg,400\nRug,,n/a,5", "things.csv"), people=TWO)
    assert list(draft.about_items.values()) == [
        ItemEntry(name="Piano", description="Upright", picture=picture),
        ItemEntry(name="Rug"),
    ]
    assert draft.agents == ("Ana", "Ben")
    assert draft.reading[0].endswith("1 column not used: 'Price'")


def test_the_plainest_header_wins(write):
    draft = read_draft(write(",Lot,Notes,Title,Description\n0,7,private,Piano,Upright", "t.csv"), people=TWO)
    assert draft.about_items == {"Piano": ItemEntry(name="Piano", description="Upright")}
    assert "not used: column 1, 'Lot', 'Notes'" in draft.reading[0]


def test_a_bare_list_of_items_says_that_it_has_no_header(write):
    draft = read_draft(write("Piano\nRug", "things.csv"), people=TWO)
    assert draft.items == ("Piano", "Rug")
    assert "no header, so the first is 'Piano'" in draft.reading[0]


def test_other_columns_neither_change_nor_stop_a_draft_file(write):
    sheet = write("Name,Quantity,Photo\nChair,6,yes\nRug,1,", "things.csv")
    draft = read_draft(write('agents = ["A", "B"]\nitems = "things.csv"', "d.toml"))
    assert draft.about_items["Chair"] == ItemEntry(name="Chair")
    assert "not used: 'Quantity'" in draft.reading[0]
    assert "1 picture left out, as in row 2, column 3" in draft.notes[0]
    with pytest.raises(InputError, match="row 2, column 3: picture 'yes': there is no such file"):
        read_draft(sheet, people=TWO)
    assert read_draft(write("Name,Places\nBees,3", "p.csv"), people=TWO).rules.copies == {"Bees": 3}


def test_pictures_are_found_as_people_type_them(write, tmp_path):
    for name in ("photos/IMG_1.JPG", "photos/IMG_2.heic", "a, b.png", "c.png"):
        write(b"", name)
    sheet = write('Item,Photo 1,Photo 2\nPiano,img_1.jpg; photos\\IMG_2,c.png\nRug,"a, b.png",', "t.csv")
    draft = read_draft(sheet, people=TWO)
    assert pictures_of(draft, tmp_path) == {
        "Piano": ["photos/IMG_1.JPG", "photos/IMG_2.heic", "c.png"],
        "Rug": ["a, b.png"],
    }
    assert draft.about_items["Piano"].picture.name == "IMG_1.JPG"
    write(b"", "older/IMG_1.jpg")
    with pytest.raises(InputError, match=r"row 2, column 2: picture 'img_1\.jpg' could be any of"):
        draft.read_again()


def test_a_workbook_with_several_sheets(tmp_path):
    book = pytest.importorskip("openpyxl", reason="needs the xlsx extra").Workbook()
    book.active.append(["Bill", "Amount"])
    book.active.append(["Gas", 40])
    things = book.create_sheet("Things")
    for row in (["Lot", "Notes", "Qty"], [101, "Oak", 2]):
        things.append(row)
    book.save(tmp_path / "estate.xlsx")
    draft = read_draft(tmp_path / "estate.xlsx", people=TWO, sheet="things")
    assert draft.about_items == {"101": ItemEntry(name="101", description="Oak", copies=2)}
    with pytest.raises(InputError, match="save the roster by itself"):
        read_draft(tmp_path / "estate.xlsx", people=tmp_path / "estate.xlsx", sheet="things")


def test_a_folder_has_an_item_for_each_picture_and_subfolder(write, tmp_path):
    names = "Lot_10.jpg", "Lot_2.JPG", "Lot_2.heic", "Piano/2.png", "Piano/10.png", "Rug.gif", "Rug (2).gif"
    for name in (*names, "will.pdf", "._Rug.gif", "Thumbs.db"):
        write(b"", f"house/{name}")
    draft = read_draft(tmp_path / "house", people=TWO)
    assert list(pictures_of(draft, tmp_path / "house").items()) == [
        ("Lot 2", ["Lot_2.JPG", "Lot_2.heic"]),
        ("Lot 10", ["Lot_10.jpg"]),
        ("Piano", ["Piano/2.png", "Piano/10.png"]),
        ("Rug", ["Rug.gif"]),
        ("Rug (2)", ["Rug (2).gif"]),
    ]
    assert "'Rug (2)' is an item of its own" in draft.reading[0]
    assert "1 other file not used: ['will.pdf']" in draft.reading[0]
    assert read_draft(write('items = "house"', "d.toml"), people=TWO).about_items == draft.about_items


def test_a_link_out_of_a_folder_is_refused(write, tmp_path):
    write(b"", "house/a.jpg").with_name("b.jpg").symlink_to(write(b"", "private.jpg"))
    with pytest.raises(InputError, match=r"b\.jpg.* outside"):
        read_draft(tmp_path / "house", people=TWO)


@pytest.mark.parametrize(
    "roster",
    [
        "Name,Email\nAna Silva,ana@example.org\nBen Li,",
        "Class 9B\n\nStudent;Surname;First name;E-mail address\n1;Silva;Ana;ana@example.org\n2;Li;Ben;-",
        "Pupil name,School e-mail,Notes\nAna Silva,ana@example.org,private\nBen Li,,",
        "ana@example.org,Ana Silva\n,Ben Li",
    ],
)
def test_a_roster(write, roster):
    expected = [AgentEntry(name="Ana Silva", email="ana@example.org"), AgentEntry(name="Ben Li")]
    draft = read_draft(write("Item\nRug", "t.csv"), people=write(roster, "class.csv"))
    assert list(draft.about_agents.values()) == expected
    draft = read_draft(write('agents = "class.csv"\nitems = ["Rug"]', "d.toml"))
    assert list(draft.about_agents.values()) == expected


@pytest.mark.parametrize(
    ("roster", "message"),
    [
        ("Name\nAna\nBen\nAna", "row 4 .* row 2 has it too"),
        ("Name,Email\nAna,ana.example.org", "row 2 .* not an e-mail address"),
        ("Name,Email\n,ana@example.org", "row 2: name is missing"),
        ("Name,Email", "there is nobody"),
        ("Ana,Silva\nBen,Li", "no row is a header"),
    ],
)
def test_mistakes_in_a_roster(write, roster, message):
    with pytest.raises(InputError, match=f"class.csv: {message}"):
        read_draft(write("Item\nRug", "t.csv"), people=write(roster, "class.csv"))


@pytest.mark.parametrize("header", ["", "E-mail\n"])
def test_addresses_alone_serve_as_names(write, header):
    draft = read_draft(write("Item\nRug", "t.csv"), people=write(f"{header}a@example.org", "class.csv"))
    assert list(draft.about_agents.values()) == [AgentEntry(name="a@example.org", email="a@example.org")]


def test_the_people_are_named_exactly_once(write):
    with pytest.raises(InputError, match="--people Ana,Ben"):
        read_draft(write("Item\nRug", "t.csv"))
    with pytest.raises(InputError, match="names its own agents"):
        read_draft(write('agents = ["A"]\nitems = ["a"]', "d.toml"), people=TWO)


def test_an_edited_draft_is_read_again_with_the_former_names(write):
    sheet, roster = write("Item\nPinao\nRug", "t.csv"), write("Ana\nBne", "class.txt")
    draft = read_draft(sheet, people=roster, title="Ours")
    assert draft.sources == (sheet, roster)
    assert draft.read_again() == draft
    write("Item,Was\nPiano,Pinao\nRug,Rug", "t.csv")
    write("Name,Was\nAna,\nBen,Bne", "class.txt")
    again = draft.read_again()
    assert again.title == "Ours"
    assert {name: one.was for name, one in again.about_items.items()} == {"Piano": "Pinao", "Rug": None}
    assert {name: one.was for name, one in again.about_agents.items()} == {"Ana": None, "Ben": "Bne"}


@pytest.mark.parametrize("kind", ["agents", "items"])
@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ('{name = "a", was = "b"}, "b"', r"1 \('a'\): was 'b': that is still the name of \w+ 2"),
        ('{name = "a", was = "x"}, {name = "b", was = "x"}', r"2 \('b'\): was 'x': \w+ 1 has that former"),
        ('{name = "a", was = ""}', "was: a name is empty"),
    ],
)
def test_a_former_name_stands_for_one_entry(write, kind, entries, message):
    lists = {"agents": '"A"', "items": '"i"', kind: entries}
    with pytest.raises(InputError, match=message):
        read_draft(write("\n".join(f"{key} = [{text}]" for key, text in lists.items()), "d.toml"))
