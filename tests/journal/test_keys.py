"""Keys are part of the format: the texts here must never change."""

import dataclasses
import datetime
import enum
from decimal import Decimal
from pathlib import PurePosixPath

import attrs
import numpy as np
import pytest

import fairdraft as fd
from fairdraft.model.keys import canonical, keys_of


class Colour(enum.StrEnum):
    RED = "r"


@dataclasses.dataclass(frozen=True)
class Room:
    floor: int
    colour: Colour
    cache: object = dataclasses.field(default_factory=object, compare=False)


@attrs.frozen
class Flat:
    rooms: tuple


class Lot:
    def __init__(self, number):
        self.number = number


@pytest.mark.parametrize(
    ("thing", "text"),
    [
        (1, "1"),
        (np.int8(1), "1"),
        ("1", '"1"'),
        (1.5, "1.5"),
        (True, "true"),
        (None, "null"),
        ("é\0\udc80", r'"\u00e9\u0000\udc80"'),
        ((1, ("a",)), '[1,["a"]]'),
        (Colour.RED, '{"Colour":"RED"}'),
        (frozenset("cab"), '{"set":["a","b","c"]}'),
        (b"\xff", '{"bytes":"ff"}'),
        (Decimal("1.10"), '{"Decimal":"1.10"}'),
        (datetime.date(2020, 1, 2), '{"date":"2020-01-02"}'),
        (PurePosixPath("a/b"), '{"Path":"a/b"}'),
        (Flat((Room(2, Colour.RED),)), '{"Flat":{"rooms":[{"Room":{"colour":{"Colour":"RED"},"floor":2}}]}}'),
    ],
)
def test_keys_that_need_no_help(thing, text):
    assert canonical(keys_of("item", [thing], None)[thing]) == text


async def first_shown(query):
    return query.first


def test_the_key_function_need_not_handle_plain_things(path):
    journal = fd.Journal(path, key=lambda lot: lot.number)
    for oracle in (first_shown, None):
        result = fd.allocate_sync(["Ana", Colour.RED], [Lot(7), "7", Lot(8)], oracle, journal=journal)
        assert [lot.number for lot in result.bundles["Ana"]] == [7, 8]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (None, r"a Lot has none of its own.*key=lambda"),
        (repr, "not stable"),
        (lambda lot: lot, "not stable"),
        (lambda lot: lot.name, "raised AttributeError"),
        (lambda lot: "same", "have the same key, 'same'"),
    ],
)
def test_bad_keys_are_refused_before_the_file_is_made(path, key, message):
    with pytest.raises(fd.JournalError, match=message) as caught:
        fd.allocate_sync(["Ana"], [Lot(1), Lot(2)], first_shown, journal=fd.Journal(path, key=key))
    assert isinstance(caught.value, fd.InputError)
    assert not path.exists()


@pytest.mark.parametrize(
    "options",
    [{"key": id}, {"key": "name"}, {"context": {"a": 1}}, {"context": "a"}, {"path": ""}, {"path": 3}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(fd.InputError, match=next(iter(options))):
        fd.Journal(**{"path": "draft.db"} | options)
