"""A service for fairdraft's HTTP oracle, in the standard library alone. docs/http.md gives the format.

    SERVICE_TOKEN=some-secret python examples/http_service.py examples/estate.csv --port 8080

It answers from a CSV with item names across and an agent's name first in each row. Replace `judge`
with whatever is slow or costly in your case: it is called once for each question, however often
the question is sent.
"""

import argparse
import contextlib
import csv
import hmac
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

MAX_BODY = 8 * 2**20


class Service(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, table, token, port=0):
        super().__init__(("127.0.0.1", port), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.table = table
        self.token = token
        self.answers = {}  # By question id. A real service keeps these in its database.
        self.lock = threading.Lock()

    def judge(self, question):
        values = [self.table[question["agent"]][item] for item in question["items"]]
        if question["kind"] == "value":
            return {"value": values[0]}
        if min(values) == max(values):
            return {"indifferent": True}
        order = []
        for level in sorted(set(values), reverse=True):
            tied = [item for item, value in zip(question["items"], values, strict=True) if value == level]
            order.append({"tied": tied} if len(tied) > 1 else tied[0])
        return {"order": order} if question["kind"] == "rank" else {"choice": order[0]}

    def answer(self, question):
        """Answers are remembered and errors are not, so that a retry may succeed."""
        name = question["id"]
        with self.lock:
            if name not in self.answers:
                try:
                    self.answers[name] = self.judge(question)
                except KeyError as error:
                    return {"id": name, "error": f"the table has no {error}", "retry": False}
            return {"id": name, **self.answers[name]}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # Keeps connections open.
    disable_nagle_algorithm = True

    def do_POST(self):
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > MAX_BODY:
            self.close_connection = True
            return self.reply(413, {"error": f"send a Content-Length of at most {MAX_BODY}"})
        body = self.rfile.read(int(length))
        given = self.headers.get("Authorization", "")
        if not hmac.compare_digest(given.encode(), f"Bearer {self.server.token}".encode()):
            return self.reply(401, {"error": "the token is wrong"})
        try:
            request = json.loads(body)
            if request["version"] != 1:
                return self.reply(400, {"error": "this service knows version 1 only"})
            answers = [self.server.answer(question) for question in request["questions"]]
        except (ValueError, LookupError, TypeError):
            return self.reply(400, {"error": "that is not a batch of questions"})
        return self.reply(200, {"version": 1, "answers": answers})

    def reply(self, status, document):
        body = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def read_table(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        (_, *items), *rows = filter(None, csv.reader(file))
    return {agent: dict(zip(items, map(float, values), strict=True)) for agent, *values in rows}


def main():
    parser = argparse.ArgumentParser(description="Answer fairdraft's questions from a table.")
    parser.add_argument("table", help="a CSV of values")
    parser.add_argument("--port", type=int, default=8080)
    args = parser.parse_args()
    if not (token := os.environ.get("SERVICE_TOKEN")):
        parser.error("set SERVICE_TOKEN to the token that callers must send")
    with Service(read_table(args.table), token, args.port) as service, contextlib.suppress(KeyboardInterrupt):
        print(service.url, flush=True)
        service.serve_forever()


if __name__ == "__main__":
    main()
