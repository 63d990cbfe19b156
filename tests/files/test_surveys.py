import pytest

from fairdraft.model.errors import InputError

WHEN = "2024/03/01 10:00:00 AM GMT+1"


def grid(question, *rows):
    header = ",".join(f'"{question} [{item}]"' for item in ("Piano", "Desk [oak]", "Clock"))
    return f"Timestamp,{header},Anything else?\n" + "".join(f"{WHEN},{row},No thanks\n" for row in rows)


@pytest.mark.parametrize("question", ["Please rank these", "Which do you want? (1 = most, 5 = least)"])
def test_google_forms_with_a_rank_in_each_cell(read, tiers, question):
    preferences = read(grid(question, "1,1,5", ",,", "3,,2"))
    assert tiers(preferences) == {"1": ["Piano=Desk [oak]", "Clock"], "3": ["Clock", "Piano"]}
    assert "ranks (1 is best)" in preferences.reading
    assert "1 row with no answer left out" in preferences.reading
    assert read(grid(question, "1,1,5", ",,"), keep_empty=True).agents == ("1", "2")


@pytest.mark.parametrize(
    "question",
    ["Your preferences", "Rate these", "Rank these, 5 being the best", "Rank these (1 = least wanted)"],
)
def test_a_question_that_does_not_say_that_1_is_best(read, tiers, question):
    with pytest.raises(InputError, match=r"--ranks .* --values"):
        read(grid(question, "2,2,5"))
    assert tiers(read(grid(question, "2,2,5"), numbers="values")) == {"1": ["Clock", "Piano=Desk [oak]"]}


def test_preferences_numbered_from_1_are_ranks_unless_they_may_be_points(read, tiers):
    assert tiers(read(grid("Your preferences", "2,1,3"))) == {"1": ["Desk [oak]", "Piano", "Clock"]}
    with pytest.raises(InputError, match="--ranks"):
        read(grid("Give points to what you prefer", "2,1,3"))


def test_points_in_a_form_are_values(read):
    assert read(grid("Share 100 points", "70,0,30")).values.tolist() == [[70, 0, 30]]


def test_a_form_in_another_language_is_still_not_read_as_values(read):
    with pytest.raises(InputError, match="--ranks"):
        read("Zeitstempel,Wünsche [a],Wünsche [b]\n01.03.2024 10:00:00,2,4")


@pytest.mark.parametrize(
    "header",
    [
        "Projects [First Choice],Projects [Second Choice],Projects [Third Choice]",
        "1st choice,2nd choice,3rd choice",
        "Name of your 1st choice,Name of your 2nd choice,Name of your 3rd choice",
        "What is your first choice?,What is your second choice?,And your last choice?",
    ],
)
def test_google_forms_with_an_item_in_each_cell(read, tiers, header):
    rows = ["Ana,maps,Robots,Games", "Ben,Maps,,", "Cleo,Robots,Robots,Maps"]
    preferences = read(
        f"Timestamp,What is your name?,{header}\n" + "".join(f"{WHEN},{row}\n" for row in rows)
    )
    assert tiers(preferences) == {
        "Ana": ["Maps", "Robots", "Games"],
        "Ben": ["Maps"],
        "Cleo": ["Robots", "Maps"],
    }
    assert "named twice" in preferences.reading


def test_a_likely_misspelling_is_pointed_out(read):
    assert "'Robts' and 'Robots'" in read("Name,1st,2nd\nAna,Robots,Maps\nBen,Robts,").reading
    assert "different items" not in read("Name,1st,2nd\nAna,Project 11,Project 1\nBen,Room A,Room B").reading


def test_someone_who_answered_twice(read):
    text = f"Timestamp,Name,1st choice\n{WHEN},Ana,a\n{WHEN},ana,b\n"
    with pytest.raises(InputError, match=r"row 3, column 2 .* row 2.* --agent-column"):
        read(text)
    assert read(text, agent_column="none").agents == ("1", "2")


def test_two_questions_need_a_choice(read, tiers):
    text = f"Timestamp,Rank rooms [a],Rank rooms [b],Rank days [x],Rank days [y]\n{WHEN},1,2,2,1\n"
    with pytest.raises(InputError, match="--columns: 2-3 for 'Rank rooms'; 4-5 for 'Rank days'"):
        read(text)
    assert tiers(read(text, columns="rank days")) == tiers(read(text, columns="4-5")) == {"1": ["y", "x"]}


def test_microsoft_forms_rankings_differ_from_ticked_boxes(read, tiers):
    text = (
        "ID,Start time,Completion time,Email,Name,Days,Order these\n"
        f"1,{WHEN},{WHEN},anonymous,,Mon;Tue;,b;a;c;\n2,{WHEN},{WHEN},anonymous,,Mon;,c;b;a;\n"
    )
    assert tiers(read(text)) == {"1": ["b", "a", "c"], "2": ["c", "b", "a"]}


@pytest.mark.parametrize(
    "text",
    [
        "Respondent ID,Age,Rank these,,Why?\n,Response,a,b,Open-Ended Response\n7,30,2,1,Because\n",
        'ResponseId,Q1_1,Q1_2\nResponse ID,Rank these - a,Rank these - b\n"{""ImportId"":""x""}",,\n7,2,1\n',
    ],
    ids=["SurveyMonkey", "Qualtrics"],
)
def test_headers_of_several_rows(read, tiers, text):
    assert tiers(read(text)) == {"7": ["b", "a"]}
