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

import fairdraft as fd

httpx = pytest.importorskip("httpx", reason="needs the http extra")
KILLS = int(os.environ.get("FAIRDRAFT_KILLS", "4"))
"""Set it higher for a longer trial."""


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
