"""A made-up model whose tastes are known, and a loopback server that speaks both APIs for it."""

import json
import os
import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Mind:
    """Reads prompts as a perfect judge would. Replace `pick`, `rank` or `score` to spoil it."""

    def __init__(self):
        self.seen = []

    @staticmethod
    def worth(agent, item):
        return zlib.crc32(f"{item} to {agent}".encode()) % 10_000 / 100

    @staticmethod
    def data(prompt):
        return json.loads(re.search(r"<data>(.*?)</data>", prompt, re.DOTALL)[1])

    def score(self, agent, item):
        if wanted := re.match(r"Wants this more than anything: (.*?)\. Has", agent.get("persona", "")):
            return 100 * (item["name"] == wanted[1])
        return self.worth(agent["name"], item["name"])

    def pick(self, agent, options):
        return max(options, key=lambda label: self.score(agent, options[label]))

    def rank(self, agent, options):
        return sorted(options, key=lambda label: -self.score(agent, options[label]))

    def reply(self, prompt):
        data = self.data(prompt)
        self.seen.append(data)
        agent, order = data["agent"], self.rank if "Rank the options" in prompt else self.pick
        return json.dumps(
            {
                name: self.score(agent, one["item"]) if "item" in one else order(agent, one["options"])
                for name, one in data["questions"].items()
            }
        )

    async def __call__(self, prompt):
        return self.reply(prompt)

    def shown(self):
        """Each question so far: the agent's name, then those of the items in the order shown."""
        return [
            (data["agent"].get("name"), *(card["name"] for card in one.get("options", one).values()))
            for data in self.seen
            for one in data["questions"].values()
        ]

    def picks(self, agents, items):
        left, picks = list(items), []
        while left:
            agent = agents[len(picks) % len(agents)]
            picks.append((agent, best := max(left, key=lambda item: self.worth(agent, item))))
            left.remove(best)
        return picks


class Server(ThreadingHTTPServer):
    """`fault(body)` may give (status, content, headers), or keywords for `envelope`, in place of a reply.

    `count(prompt)` gives the tokens that it reports having read.
    """

    request_queue_size = 64

    def __init__(self, mind):
        super().__init__(("127.0.0.1", 0), Handler)
        self.mind, self.requests = mind, []
        self.fault, self.count, self.paths = lambda body: None, lambda prompt: 100, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    @staticmethod
    def prompt(body):
        return "\n\n".join([body.get("system", ""), *(one["content"] for one in body["messages"])]).strip()

    def once(self, fault):
        faults = iter([fault])
        self.fault = lambda body: next(faults, None)

    def handle_error(self, request, client_address):
        """A client that has given up is no news."""


def envelope(path, text, read, end=None, written=7):
    if path.endswith("/messages"):
        reason = {"cut": "max_tokens", "refused": "refusal", None: "end_turn"}[end]
        content = [{"type": "thinking", "thinking": "A?", "signature": ""}, {"type": "text", "text": text}]
        return {
            "content": content,
            "stop_reason": reason,
            "usage": {"input_tokens": read, "output_tokens": written},
        }
    message = {"role": "assistant", "content": text, "refusal": "No." if end == "refused" else None}
    choice = {"message": message, "finish_reason": "length" if end == "cut" else "stop"}
    return {"choices": [choice], "usage": {"prompt_tokens": read, "completion_tokens": written}}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(({name.lower(): text for name, text in self.headers.items()}, body))
        self.server.paths.append(self.path)
        fault = self.server.fault(body)
        if fault == "hang up":
            return
        if not isinstance(fault, tuple):
            good = {
                "text": self.server.mind.reply(self.server.prompt(body)),
                "read": self.server.count(self.server.prompt(body)),
            }
            fault = 200, envelope(self.path, **good | (fault or {})), {}
        status, content, headers = fault
        content = (content if isinstance(content, str) else json.dumps(content)).encode()
        self.send_response(status)
        for name, text in {
            "Content-Type": "application/json",
            "Content-Length": len(content),
            **headers,
        }.items():
            self.send_header(name, str(text))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_real_keys(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("OPENAI_", "ANTHROPIC_", "AZURE_"))]:
        monkeypatch.delenv(name)


@pytest.fixture
def mind():
    return Mind()


@pytest.fixture
def server(mind):
    for package in ("openai", "anthropic"):
        pytest.importorskip(package, reason="the llm extra is not installed")
    with Server(mind) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()
