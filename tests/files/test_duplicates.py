"""Someone who answered twice gets one share, and two people of one name get two."""

import pytest

from fairdraft.model.errors import InputError


def form(header, *rows, times=None):
    times = times or [f"2026/03/0{day} 9:00:00" for day in range(1, len(rows) + 1)]
    return f"Timestamp,{header},1st choice\n" + "".join(
        f"{t},{row}\n" for t, row in zip(times, rows, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        form("Email Address,Name", "u@x.org,Uma,a", "v@x.org,Vic,c", "U@x.org,Uma Reed,b"),
        form("Name,Student ID", "Uma,7,a", "Vic,8,c", "U. Reed,7,b"),
        form("Your name,Partner name", "Uma,Vic,a", "Vic,Uma,c", "uma ,Wen,b"),
        form("Name,Email", "Uma,,a", "Vic,v@x.org,c", "Uma,u@x.org,b"),
        form("First name,Last name", "Uma,Reed,a", "Uma,Stone,c", "Uma,Reed,b"),
        form("Response ID,Name", "R1,Uma,a", "R2,Vic,c", "R3,Uma,b"),
        "Name,1st choice\nUma,a\nVic,c\nUMA,b",
        "Name,1st choice\nJosé Ruiz,a\nVic,c\nJose Ruiz,b",
        form("Name", "Uma Reed,a", "Vic,c", "Reed Uma,b"),
        form("Adresse e-mail,Nom", "u@x.org,Uma,a", "v@x.org,Vic,c", "u@x.org,Uma,b"),
    ],
)
def test_one_person_twice(read, tiers, text):
    with pytest.raises(InputError, match=r"row 4, .* in row 2: pass --duplicates latest"):
        read(text)
    assert list(tiers(read(text, duplicates="first")).values()) == [["a"], ["c"]]
    latest = read(text, duplicates="latest")
    assert list(tiers(latest).values()) == [["c"], ["b"]]
    assert "row 2 (" in latest.reading


@pytest.mark.parametrize(
    ("text", "agents"),
    [
        (form("Email,Name", "u@x.org,Uma,a", "v@x.org,Uma,b"), ("u@x.org", "v@x.org")),
        (form("First name,Last name", "Uma,Reed,a", "Uma,Stone,b"), ("Uma Reed", "Uma Stone")),
        (form("Team,Name,Group number", "Red,Uma,1,a", "Red,Vic,1,b"), ("Uma", "Vic")),
        (
            form("Teacher name,What is your name?,Parent email", "Li,Uma,p@x.org,a", "Li,Vic,p@x.org,b"),
            ("Uma", "Vic"),
        ),
        ("First,Last,a,b\nUma,Reed,10,30\nUma,Stone,20,5", ("Uma Reed", "Uma Stone")),
    ],
)
def test_two_people(read, text, agents):
    assert read(text).agents == read(text, duplicates="latest").agents == agents


def test_two_people_with_one_address(read):
    text = form("Email,Name", "u@x.org,Uma,a", "u@x.org,Vic,b")
    with pytest.raises(InputError, match="--agent-column 3 if they are two"):
        read(text)
    assert read(text, agent_column=3).agents == ("Uma", "Vic")


@pytest.mark.parametrize(
    "times",
    [
        ["3/14/2026 1:00:00 PM", "3/14/2026 11:00:00 AM"],
        ["01.04.2026 08:00", "14.03.2026 09:00"],
        ["2026/03/10 12:05:00 PM GMT+1", "2026/03/10 12:30:00 AM GMT+1"],
    ],
)
def test_latest_is_by_time_in_a_sorted_sheet(read, times):
    assert read(form("Name", "Uma,a", "Uma,b", times=times), duplicates="latest").items == ("a",)


def test_a_later_empty_answer_replaces_nothing(read):
    assert read(form("Name", "Uma,a", "Uma,"), duplicates="latest").items == ("a",)


def test_the_long_form(read):
    text = "agent,item,value\nUma,a,5\nUma,b,7\nUma,a,9"
    with pytest.raises(InputError, match=r"row 4, .* row 2: pass --duplicates"):
        read(text)
    assert read(text, duplicates="first").values.tolist() == [[5, 7]]
    assert read(text, duplicates="latest").values.tolist() == [[9, 7]]


def test_a_class_on_one_account(read):
    rows = [f"t@x.org,Teacher,{name},a" for name in ("Uma", "Vic", "Wen")]
    assert read(form("Email,Name,Your name", *rows)).agents == ("Uma", "Vic", "Wen")


def test_a_stated_column_overrules_a_repeated_address_with_a_warning(read):
    found = read(form("Email,Name", "u@x.org,Uma,a", "u@x.org,Umma,b"), agent_column="Name")
    assert "rows 2 and 3 are taken as two agents" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "two"),
    [
        (form("Nom,Classe", "Uma,3A,a", "Vic,3B,c", "Uma,3A,b"), "none"),
        (form("Matrikel,Name", "100123,Uma,a", "100234,Vic,c", "100123,U. Reed,b"), "3"),
    ],
)
def test_one_person_twice_under_an_unknown_header(read, tiers, text, two):
    with pytest.raises(InputError, match=f"--agent-column 2 --duplicates latest .* --agent-column {two} if"):
        read(text)
    assert list(tiers(read(text, agent_column=2, duplicates="latest")).values()) == [["c"], ["b"]]
    assert len(read(text, agent_column=two).agents) == 3


def test_one_address_with_two_names_in_the_long_form(read):
    text = "reviewer,email,paper,bid\nUma,u@x.org,A,no\nVic,v@x.org,A,yes\nUma R,u@x.org,B,yes"
    with pytest.raises(InputError, match="--agent-column 2 if they are one person, or --agent-column 1"):
        read(text)
    assert [len(read(text, agent_column=column).agents) for column in (2, 1)] == [2, 3]


def test_a_shared_answer_to_another_question_is_no_name(read):
    assert len(read(form("Which house are you in?", "Red,a", "Blue,b", "Red,c")).agents) == 3
