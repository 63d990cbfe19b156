"""What Windows does differently, as far as Linux can show it."""

import os
import sqlite3
from pathlib import Path, PureWindowsPath

import pytest

import fairdraft as fd

pytestmark = pytest.mark.anyio


async def test_a_file_on_a_share(panel, path, monkeypatch):
    share = PureWindowsPath(r"\\server\share\draft.db").as_uri()
    with pytest.raises(sqlite3.OperationalError):
        sqlite3.connect(share, uri=True)
    monkeypatch.setattr(Path, "as_uri", lambda self: f"file://server{self}")
    assert await panel.run(path) == await panel.replay(path)


async def test_a_drive_that_numbers_no_file(panel, tmp_path, monkeypatch):
    def stat(self, **options):
        mode, _, *rest = os.stat(self, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(Path, "stat", stat)
    async with fd.Journal(tmp_path / "one.db").open(panel.agents, panel.items):
        assert (await panel.run(tmp_path / "two.db")).picks
        with pytest.raises(fd.JournalError, match="in use by another run"):
            await panel.run(tmp_path / "one.db")


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs a list of the open files")
async def test_an_unused_file_is_closed_before_it_is_removed(panel, path, monkeypatch):
    def unlink(self):
        if any(os.path.realpath(one) == os.path.realpath(self) for one in Path("/proc/self/fd").iterdir()):
            raise PermissionError("it is being used")
        os.unlink(self)

    monkeypatch.setattr(Path, "unlink", unlink)
    with pytest.raises(fd.BudgetError):
        await panel.run(path, budget=0)
    assert not os.listdir(path.parent)
