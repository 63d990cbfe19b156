"""The server is killed at random moments, and loses nothing that it has acknowledged."""

import copy
import json
import os
import random
import re
import threading

import pytest
from people.family import ITEMS, PEOPLE
from people.test_changes import Reference
from people.visits import fields, listed

import fairdraft as fd

httpx = pytest.importorskip("httpx", reason="needs the http extra")
KILLS = int(os.environ.get("FAIRDRAFT_KILLS", "2"))
"""Set it higher for a longer trial."""
QUICK_TO_SEE_EDITS = """
import runpy
from fairdraft.people import organiser
organiser.FILE_CHECK = 0.005
runpy.run_module("fairdraft", run_name="__main__")
"""


def picks_on(page):
    return re.findall(r"<bdi>([^<]*)</bdi> took <strong><bdi>(.*?)</bdi>", page)


def links_on(page):
    return dict(re.findall(r'<h3 dir="auto">(.*?)</h3>.*?<code[^>]*>(.*?)</code>', page, re.DOTALL))


def test_every_acknowledged_act_and_every_pick_survives(write_draft, serve, tmp_path):
    path, draw, reference = write_draft(PEOPLE, ITEMS), random.Random(0), Reference()
    cut_short, unacknowledged, known, deadlines = None, None, {}, []
    for kill in range(KILLS + 1):
        server, links = serve(path)
        own = links["(organiser)"]
        with httpx.Client(trust_env=False) as client:
            page = client.get(own).text
            before, after = reference, cut_short or reference
            # The act that was cut short is there wholly or not at all. Sent again, it counts once.
            assert picks_on(page) in (before.play(), after.play())
            assert all(links[name] == known[name] for name in links if name in known)
            if cut_short:
                (who, form), reference = unacknowledged, cut_short
                status = client.post(links[who] if who else own, data=form).status_code
                assert status == 303 or (status == 409 and form["do"] in ("add", "rename"))
            page = client.get(own).text
            assert picks_on(page) == reference.play()
            if kill == KILLS:
                break
            timer = threading.Timer(draw.uniform(0.02, 0.25), server.kill)
            timer.start()
            try:
                while True:
                    known, cut_short = links_on(page), None
                    if draw.random() < 0.1:
                        hours = draw.randrange(1, 8000)
                        assert client.post(own, data={"do": "deadline", "hours": hours}).status_code == 303
                        deadlines.append(hours)
                    cut_short = copy.deepcopy(reference)
                    who, form = unacknowledged = cut_short.act(draw)
                    assert client.post(known[who] if who else own, data=form).status_code == 303
                    reference, cut_short = cut_short, None
                    page = client.get(own).text
                    assert picks_on(page) == reference.play()
            except httpx.TransportError:
                timer.join()
                server.wait()

    with httpx.Client(trust_env=False) as client:
        assert client.post(own, data={"do": "finish"}).status_code == 303
    server.kill()
    server.wait()
    trail = json.loads(fd.Journal(tmp_path / "draft.db").export("json"))
    assert [(pick["agent"], pick["item"]) for pick in trail["runs"][-1]["picks"]] == reference.play()
    assert (trail["agents"], trail["items"]) == (reference.people, reference.items)
    assert {one["act"].get("hours") for one in trail["acts"]} >= set(deadlines)


def test_undos_and_edits_to_the_file_survive(write_draft, serve):
    """Ana stays silent, so Ben can answer and undo for ever, while the first on Cleo's list is renamed."""
    draw, answers, edits = random.Random(0), {0}, 0
    others = [f"lot {number}" for number in range(30)]
    path = write_draft(PEOPLE, ["name 0", *others])
    for kill in range(KILLS + 1):
        server, links = serve(path, program=("-c", QUICK_TO_SEE_EDITS))
        with httpx.Client(trust_env=False) as client:
            if not kill:
                client.post(links["Cleo"], data={"do": "list", "item": [0, 5]})
            page = client.get(links["Cleo"]).text
            assert listed(page) == [0, 5]
            renamed = re.findall(r">name \d+ was renamed name (\d+)\.<", page)
            assert renamed == [str(number) for number in range(edits, 0, -1)]
            timer = threading.Timer(draw.uniform(0.05, 0.3), server.kill)
            try:
                while True:
                    page = client.get(links["Ben"]).text
                    given = int(re.search(r">Question (\d+)<", page)[1]) - 1
                    assert given in answers
                    if kill == KILLS:
                        break
                    if timer.ident is None:
                        timer.start()
                    if f"name {edits}" in client.get(links["Cleo"]).text:
                        edits += 1
                        write_draft(PEOPLE, [{"name": f"name {edits}", "was": f"name {edits - 1}"}, *others])
                    if given > draw.randrange(4):
                        form, after = fields(page, "undo"), given - 1
                    else:
                        choice = re.search(r'name="choice" value="(\d+)"', page)[1]
                        form, after = fields(page, "answer") | {"choice": choice}, given + 1
                    answers = {given, after}
                    assert client.post(links["Ben"], data=form).status_code == 303
                    answers = {after}
            except httpx.TransportError:
                timer.join()
                server.wait()
    assert edits
