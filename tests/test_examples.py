"""The examples run as scripts. Those of the servers, models and adversaries are tested beside them."""

import html
import io
import re
import runpy
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("custom_oracle.py", "{'Ana': ['maps', 'search'], 'Ben': ['billing', 'docs']}"),
        ("custom_algorithm.py", "{'Ana': ['piano', 'ring'], 'Ben': ['clock', 'desk']}"),
        ("embedding.py", "south: Dev takes Friday"),
    ],
)
def test_an_example_prints_the_right_allocation(command, expected):
    assert expected in subprocess.check_output([sys.executable, EXAMPLES / command], text=True)


def test_the_web_handler_finishes_a_draft_and_ignores_stale_or_bad_forms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    application = runpy.run_path(str(EXAMPLES / "web_handler.py"))["application"]

    def request(agent, **form):
        body = urlencode(form).encode()
        environ = {"PATH_INFO": f"/{agent}", "CONTENT_LENGTH": len(body), "wsgi.input": io.BytesIO(body)}
        return application(environ, lambda *_: None)[0].decode()

    for agent, best in [("Ana", max), ("Ben", min)] * 5:
        page = request(agent)
        if values := [html.unescape(one) for one in re.findall('value="(.*?)"', page)]:
            question, *offered = values
            assert request(agent, question=question, item="sofa") == page
            after = request(agent, question=question, item=best(offered))
            assert request(agent, question=question, item=offered[0]) == after != page
    assert (request("Ana"), request("Ben")) == ("You get: ring, piano, painting.", "You get: clock, desk.")
