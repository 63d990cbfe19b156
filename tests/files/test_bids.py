"""The exports of conference systems, and conflicts in every layout."""

import pytest

from fairdraft.model.errors import InputError


def test_hotcrp(read):
    found = read(
        "paper,title,first,last,email,preference,expertise,topic_score,conflict\n"
        "1,A,Uma,Reed,u@x.org,20,X,,\n1,A,Uma,Stone,v@x.org,-100,,,\n"
        "2,B,Uma,Reed,u@x.org,,,3,conflict\n3,C,Uma,Stone,v@x.org,-5,,,"
    )
    assert (found.agents, found.items) == (("u@x.org", "v@x.org"), ("1", "2", "3"))
    assert found.rules.forbidden == {"u@x.org": ["2"], "v@x.org": ["1"]}
    assert found.values.tolist() == [[20, 0, 0], [0, 0, -5]]
    assert "'title', 'first', 'last', 'expertise', 'topic_score' left out" in found.reading


@pytest.mark.parametrize(
    "text",
    [
        "member #,member name,submission #,bid\nu,Uma,1,yes\nu,Uma,2,maybe\n"
        "v,Vic,1,yes\nv,Vic,1,conflict\nv,Vic,2,no",
        "Paper ID\tPaper Title\tReviewer Email\tBid\tTPMS Score\tHas Conflict\n"
        "1\tA\tu\tEager\t0.1\tNo\n2\tB\tu\tNot Entered\t0.9\tNo\n"
        "1\tA\tv\tEager\t0.3\tYes\n2\tB\tv\tIn A Pinch\t0\t",
        "paper,title,name,email,preference,conflict\n1,A,Uma,u,9,\n2,B,Uma,u,4,\n"
        "1,A,Uma,v,,conflict\n2,B,Uma,v,4,",
        "paper,reviewer,affinity,coi\n1,u,0.9,0\n2,u,0.2,0\n1,v,0.5,-1\n2,v,0.1,0",
        "reviewer,paper,bid,status\nu,1,yes,ok\nu,2,no,ok\nv,1,yes,COI\nv,2,no,ok",
        "Reviewer,1,2,Conflicts\nu,9,4,none\nv,8,5,1",
        "Student,1st,2nd,Conflict\nu,1,2,\nv,2,,1",
    ],
)
def test_a_conflict_column_forbids(read, tiers, text):
    found = read(text)
    assert (tiers(found), found.rules.forbidden) == ({"u": ["1", "2"], "v": ["2"]}, {"v": ["1"]})


@pytest.mark.parametrize(
    "text", ["Paper,Title,u,v\n1,A,yes,conflict\n2,B,no,no", "Paper,u,v,Conflicts\n1,9,8,v\n2,4,5,"]
)
def test_conflicts_with_reviewers_across(read, tiers, text):
    assert tiers(read(text, transpose=True)) == {"u": ["1", "2"], "v": ["2"]}


@pytest.mark.parametrize("header", ["", "head,tail,label\n", "submission_id,profile_id,bid\n"])
def test_openreview(read, tiers, header):
    found = read(header + "pA,~Uma1,Low\npA,~Vic1,Neutral\npB,~Uma1,Very High")
    assert tiers(found) == {"~Uma1": ["pB", "pA"], "~Vic1": ["pA"]}


def test_numbered_papers_first(read, tiers):
    assert tiers(read("1,17,0.5\n1,18,0.2\n2,17,0.7", agent_column=2)) == {"17": ["2", "1"], "18": ["1"]}


def test_two_columns_that_could_be_the_answer(read, tiers):
    text = "reviewer,paper,bid,score\nUma,A,yes,0.4\nUma,B,no,0.9"
    with pytest.raises(InputError, match="--columns 1,2,3 for 'bid' or --columns 1,2,4 for 'score'"):
        read(text)
    assert tiers(read(text, columns="1,2,4")) == {"Uma": ["B", "A"]}


def test_a_conflict_that_is_not_an_item(read):
    with pytest.raises(InputError, match=r"row 2, column 4 .* did you mean 'Robots'"):
        read("Name,Robots,Maps,Conflicts\nUma,5,9,Robotz")
    assert "Soccer" in read("Timestamp,Name,1st choice,Conflicts\nnow,Uma,Maps,Soccer").warnings[0]


def test_words_are_kept_for_the_report(read):
    found = read("Name,a,b,c\nUma,Maybe,yes,")
    assert [found.words.get(value) for value in found.values[0]] == ["maybe", "yes", None]
    header = "# NUMBER ALTERNATIVES: 3\n# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: No\n"
    header += "# CATEGORY NAME 3: conflict\n"
    found = read(header + "1: 2,1,3", "x.cat")
    assert [found.words.get(value) for value in found.values[0]] == ["No", "Yes", None]


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("9,,-4", {"unlisted": 0}),
        ("9,,4", {"unlisted": "4.5"}),
        ("1,,9", {"unlisted": 5, "numbers": "ranks"}),
        ("high,,low", {"unlisted": "Neutral"}),
    ],
)
def test_what_no_answer_is_worth(read, row, options):
    found = read(f"Name,a,b,c\nUma,{row}", **options)
    assert found.values[0, 0] > found.values[0, 1] > found.values[0, 2]
    assert (found.listed.tolist(), found.warnings) == ([[True, False, True]], ())


@pytest.mark.parametrize(
    ("row", "unlisted"), [("high,,low", 0), ("1st,,2nd", 0), ("9,,4", "first"), ("9,,4", "nan")]
)
def test_an_unlisted_answer_must_be_on_the_scale(read, row, unlisted):
    with pytest.raises(InputError, match="unlisted must be 'last', 'forbidden' or"):
        read(f"Name,a,b,c\nUma,{row}", unlisted=unlisted)


def marked(header, yes, no):
    return f"reviewer,paper,score,{header}\nu,A,9,{yes}\nu,B,4,{no}\nv,A,8,{no}\nv,B,6,{no}"


@pytest.mark.parametrize(
    "text",
    [
        marked("hasConflict", "True", "False"),
        marked("Author conflict flag", "x", ""),
        marked("Konflikt", "ja", "nein"),
        marked("conflit d'intérêts", "oui", "non"),
        "Name,1st,2nd,Any conflicts?\nu,A,B,A\nv,A,B,Mondays",
        "paper,email,preference\nA,u,-100\nB,u,5\nA,v,20",
        "Name,1st,2nd,Any conflict with these papers?\nu,A,B,A\nv,A,B,No",
    ],
)
def test_other_headers_of_conflicts(read, text):
    assert read(text).rules.forbidden == {"u": ["A"]}


def test_a_header_that_only_mentions_conflicts(read):
    domains = "reviewer,paper,score,conflict domains\nu,A,9,x.org\nu,B,4,x.org\nv,A,8,\nv,B,6,"
    for text in (domains, marked("No conflict", "no", "yes"), marked("is_author", 1, 0)):
        found = read(text)
        assert not found.rules.forbidden
        assert "forbids nothing" in found.warnings[0]
    assert read("Name,Art,Conflict studies\nUma,20,80").items == ("Art", "Conflict studies")


def test_an_unknown_word_for_no_conflict(read):
    text = marked("conflict", "kyllä", "ei")
    with pytest.raises(InputError, match="--blank 'ei'"):
        read(text)
    assert read(text, blank="ei").rules.forbidden == {"u": ["A"]}


def test_a_column_of_conflicted_reviewers(read):
    text = "Paper,u,v,Conflicted reviewers\nA,9,8,u\nB,7,6,"
    assert read(text, transpose=True).rules.forbidden == {"u": ["A"]}


def test_numbers_for_reviewers_and_papers_without_a_header(read, tiers):
    assert tiers(read("11,1,yes\n11,2,maybe\n12,1,no", layout="long")) == {"11": ["1", "2"], "12": ["1"]}
