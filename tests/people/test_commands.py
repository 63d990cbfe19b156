"""`serve` and `ask`, as processes."""

import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from people.family import ITEMS, PEOPLE, Tastes

from fairdraft.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def fetch(link):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link) as response:
        return response.read().decode()


def ask(path, *flags):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-m", "fairdraft", "ask", path, "--json", *flags]
    return subprocess.Popen(command, **pipes, text=True, bufsize=1)


def prompts(process):
    """Who is asked and what is offered, each time that the terminal waits for a line."""
    text, offered = "", []
    while letter := process.stderr.read(1):
        text += letter
        if text.endswith("q to stop: "):
            lines = text.splitlines()
            if asked := [line.split(",")[0] for line in lines if "would you like most" in line]:
                offered = [asked[0], [line.split(". ")[1] for line in lines if line.startswith("  ")]]
            yield offered
            text = ""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("mode", ["fewest", "sitting"])
def test_a_terminal_draft_with_an_undo_a_typo_and_ctrl_c(write_draft, mode):
    tastes = Tastes()
    path = write_draft(["Ana", {"name": "Ben", "ranking": tastes.ranking("Ben")}, "Cleo"], ITEMS)
    with ask(path, "--mode", mode) as process:
        asked = prompts(process)
        first = next(asked)
        for line in (tastes.worst(*first), "u", "9"):
            print(line, file=process.stdin)
            again = next(asked)
        assert again == first
        print(tastes.best(*first).upper(), file=process.stdin)
        second = next(asked)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        err = process.stderr.read()
        assert "the same command carries on" in err
        assert "Traceback" not in err
    with ask(path) as process:
        seen = []
        for agent, offered in prompts(process):
            seen.append([agent, offered])
            print(offered.index(tastes.best(agent, offered)) + 1, file=process.stdin)
        assert json.load(process.stdout)["bundles"] == tastes.bundles()
    assert seen[0] == second
    assert first not in seen


def test_the_end_of_input_stops_cleanly_and_names_cannot_steer_the_terminal(write_draft):
    path = write_draft(["Ana"], ["a", {"name": "b", "description": "\x1b[2J[bold]"}, "c"])
    process = ask(path)
    out, err = process.communicate("1\n")
    assert (process.returncode, out) == (1, "")
    assert "the input ended" in err
    assert "\\x1b[2J[bold]" in err
    assert "Traceback" not in err
    out, _ = ask(path).communicate("2")
    assert json.loads(out)["bundles"] == {"Ana": ["a", "c", "b"]}


def test_the_terminal_takes_lists_marks_passes_and_skips(write_draft):
    lines = ["l", "3 9", "3 3", "Ring, 3, -1", "s", "y", "l", "2 p"]
    out, err = ask(write_draft(PEOPLE, ITEMS[:5])).communicate("\n".join([*lines, "desk\n"]))
    assert "'9' is not the number" in err
    assert "once only" in err
    result = json.loads(out)
    assert result["bundles"] == {"Ana": ["ring", "painting", "desk"], "Ben": [], "Cleo": ["clock"]}
    assert result["unallocated"] == ["piano"]
    assert not result["guarantee"]["holds"]
    out, _ = ask(write_draft(PEOPLE, ITEMS[:5])).communicate("y\n")
    assert json.loads(out)["bundles"]["Ben"] == ["piano"]


def test_serve_prints_links_that_work_keeps_them_out_of_its_log_and_can_replace_them(write_draft, serve):
    path = write_draft(["Ana Maria", "Ben"], ITEMS)
    process, links = serve(path)
    assert list(links) == ["Ana Maria", "Ben", "(organiser)"]
    assert links["Ben"].startswith("http://127.0.0.1:")
    assert "Which of these would you like most?" in fetch(links["Ben"])
    assert links["Ben"] in fetch(links["(organiser)"])
    process.terminate()
    out, err = process.communicate()
    assert (process.returncode, out) == (0, "")
    assert "One sitting" in err
    assert not any(link[-32:] in err for link in links.values())

    _, new = serve(path, "--new-links", "--public-url", "https://example.org/draft")
    assert all(link[:-32] == "https://example.org/draft/" for link in new.values())
    assert not {link[-32:] for link in links.values()} & {link[-32:] for link in new.values()}


def test_serve_refuses_bad_flags_in_one_line(write_draft, capsys):
    pytest.importorskip("hypercorn", reason="needs the web extra")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, words in (
            (["--port", str(taken.getsockname()[1])], "cannot listen"),
            (["--port", "70000"], "0 to 65535"),
            (["--public-url", "example.org"], "--public-url must be"),
        ):
            assert main(["serve", str(write_draft(PEOPLE, ITEMS)), *flags]) == 2
            out, err = capsys.readouterr()
            assert (out, err.count("\n")) == ("", 1)
            assert words in err


@pytest.mark.anyio
async def test_the_mounted_example_serves_its_links(tmp_path, capsys):
    pytest.importorskip("hypercorn", reason="needs the web extra")
    httpx = pytest.importorskip("httpx", reason="needs the http extra")
    app = runpy.run_path(EXAMPLES / "mounted_app.py")["application"]("http://127.0.0.1", tmp_path / "j.db")
    async with (
        app.router.lifespan_context(app),
        httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client,
    ):
        assert "would you like most" in (await client.get(capsys.readouterr().out.split()[1])).text
