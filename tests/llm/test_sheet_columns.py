"""A journal that was half done when a sheet's Notes, Quantity and Photo columns were not read."""

import contextlib
import json
import sqlite3
from pathlib import Path

from fairdraft.cli import main

SHEET = "Name,Notes,Quantity,Photo\npiano,Upright,1,yes\nclock,Slow,2,\nring,,1,\ndesk,Oak,1,\n"
DRAFT = """
agents = [{ name = "Ana", persona = "A pianist." }, { name = "Ben", persona = "Mends clocks." }]
items = "things.csv"
"""


def test_a_model_carries_on_as_it_began(server, mind, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("things.csv").write_text(SHEET)
    Path("house.toml").write_text(DRAFT)
    with contextlib.closing(sqlite3.connect("old.db")) as journal:
        journal.executescript(Path(__file__).with_name("begun_without_notes.sql").read_text())
    command = ["ask", "house.toml", "--llm", "lab/tiny:1", "--base-url", server.url, "--json", "--journal"]

    assert main([*command, "old.db"]) == 0
    out, err = capsys.readouterr()
    picks = [(pick["agent"], pick["item"]) for pick in json.loads(out)["picks"]]
    assert picks == mind.picks(["Ana", "Ben"], ["piano", "clock", "ring", "desk"])
    assert "already held 3 answers" in err
    assert "Upright" not in str(server.requests)

    assert main([*command, "new.db"]) == 0
    assert "Upright" in str(server.requests)
