"""Every public file, against a parse of a few lines that knows that one file's layout."""

import ast
import csv
import json
import re

import numpy as np
import pytest

from fairdraft.files import read_preferences
from fairdraft.model.errors import InputError


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="latin-1").splitlines()))


def test_preflib(shared_data, tiers):
    paths = sorted((shared_data / "preflib").iterdir())
    assert paths
    for path in paths:
        text = path.read_text(encoding="utf-8")
        names = [name.strip() for name in re.findall(r"# ALTERNATIVE NAME \d+: (.*)", text)]
        expected, conflicts = [], []
        for count, order in re.findall(r"^(\d+):(.*)", text, re.MULTILINE):
            groups = ast.literal_eval("[" + order.replace("{", "[").replace("}", "]") + "]")
            groups = [sorted(group) if isinstance(group, list) else [group] for group in groups]
            if "4: conflict" in text[:1000]:
                conflicts.append([names[j - 1] for j in groups.pop()])
            expected += [["=".join(names[j - 1] for j in group) for group in groups if group]] * int(count)
        preferences = read_preferences(path)
        assert preferences.items == tuple(names), path.name
        assert tiers(preferences) == {str(i): row for i, row in enumerate(expected, 1)}, path.name
        assert preferences.rules.forbidden == {str(i): row for i, row in enumerate(conflicts, 1) if row}


@pytest.mark.parametrize("name", ["00009-00000001.soc", "00038-00000001.soi", "00039-00000001.toi"])
def test_older_twins(shared_data, tiers, name):
    older = read_preferences(shared_data / "preflib-old" / name)
    current = read_preferences(shared_data / "preflib" / name.replace(".toi", ".cat"))
    assert older.items == current.items
    assert sorted(tiers(older).values()) == sorted(tiers(current).values())


def test_bids_in_long_form(shared_data):
    path = shared_data / "tables/00037-00000003.csv"
    preferences, twin = read_preferences(path), read_preferences(shared_data / "preflib/00037-00000003.cat")
    bids = {(agent, item): bid for agent, item, bid in rows_of(path)[1:]}
    table = np.array([[bids.get((a, i), "") for i in preferences.items] for a in preferences.agents])
    yes, maybe, unlisted = (
        np.unique(preferences.values[table == bid]).item() for bid in ("yes", "maybe", "")
    )
    assert yes > maybe > unlisted
    assert {(a, i) for a, barred in preferences.rules.forbidden.items() for i in barred} == {
        pair for pair, bid in bids.items() if bid == "conflict"
    }
    assert sorted(map(bytes, table == "yes")) == sorted(map(bytes, twin.values == twin.values.max()))


def test_fairpyx_course_bids(shared_data):
    path = shared_data / "tables/ariel_5783_input.json"
    source, preferences = json.loads(path.read_text()), read_preferences(path)
    rules = preferences.rules
    assert preferences.agents == tuple(source["valuations"])
    assert (rules.max_items, rules.copies) == (source["agent_capacities"], source["item_capacities"])
    assert {frozenset(pair) for pair in rules.conflicts} == {
        frozenset((item, other)) for item, others in source["item_conflicts"].items() for other in others
    }
    for agent, row in zip(preferences.agents, preferences.values, strict=True):
        barred = set(source["agent_conflicts"].get(agent, ()))
        assert set(rules.forbidden.get(agent, ())) == barred
        for item, value in zip(source["item_capacities"], row, strict=True):
            assert item in barred or value == source["valuations"][agent].get(item, 0)


def test_course_ratings_among_other_columns(shared_data):
    path = shared_data / "tables/umass_survey_data.csv"
    with pytest.raises(InputError, match="--columns"):
        read_preferences(path)
    preferences = read_preferences(path, columns="7*", numbers="values")
    expected = {row[3]: [float(cell or 0) for cell in row[19:]] for row in rows_of(path)[1:] if any(row[19:])}
    assert dict(zip(preferences.agents, preferences.values.tolist(), strict=True)) == expected
    assert len(set(preferences.items)) == 108


def test_joke_ratings_without_a_header(shared_data):
    path = shared_data / "tables/jester-data-3.csv"
    with pytest.raises(InputError, match="--columns 2-101"):
        read_preferences(path)
    with pytest.raises(InputError, match="--blank=99"):
        read_preferences(path, columns="2-101")
    preferences = read_preferences(path, columns="2-101", blank=99)
    source = np.loadtxt(path, delimiter=",")[:, 1:]
    assert (preferences.listed == (source != 99)).all()
    for row, values in zip(source, preferences.values, strict=True):
        assert (values[row != 99] == row[row != 99]).all()
        assert values[row == 99].max() < row.min()


def test_surveymonkey(shared_data, tiers):
    path = shared_data / "forms/surveymonkey_StarWars.csv"
    _, films, *rows = rows_of(path)
    expected = {
        row[0]: [" ".join(films[j].split()) for j in sorted(range(9, 15), key=row.__getitem__) if row[j]]
        for row in rows
        if any(row[9:15])
    }
    assert tiers(read_preferences(path)) == expected


def test_microsoft_forms(shared_data, tiers):
    for module in ("openpyxl", "defusedxml"):
        pytest.importorskip(module, reason="needs the xlsx extra")
    assert tiers(read_preferences(shared_data / "forms/msforms_data.xlsx")) == {
        "3": ["Option 2", "Option 1", "Option 3"],
        "4": ["Option 3", "Option 1", "Option 2"],
    }
