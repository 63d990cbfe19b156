"""A draft behind a stateless web handler: each request restores the stepper, takes one answer and saves.

python examples/web_handler.py [PORT]    then open http://127.0.0.1:8000/Ana and /Ben

Any number of workers can serve it, since all that they share is one row in a database. It has no logins:
put it behind your own.
"""

import contextlib
import html
import json
import sqlite3
import sys
from urllib.parse import parse_qs
from wsgiref.simple_server import make_server

import fairdraft as fd

AGENTS, ITEMS = ["Ana", "Ben"], ["piano", "clock", "painting", "ring", "desk"]
DATABASE = "drafts.db"


def handle(agent, form):
    """The agent's page, after taking the answer in her form if there is one."""
    with contextlib.closing(sqlite3.connect(DATABASE, isolation_level=None)) as db, db:
        db.execute("BEGIN IMMEDIATE")  # One request at a time, or an answer could be overwritten.
        db.execute("CREATE TABLE IF NOT EXISTS drafts (name TEXT PRIMARY KEY, saved TEXT)")
        (saved,) = db.execute("SELECT saved FROM drafts WHERE name = 'estate'").fetchone() or [None]
        run = fd.Stepper(AGENTS, ITEMS, fd.algorithms.Tournament(choose=4), saved=saved)
        for query in run.pending(agent):
            if form.get("question") == [name_of(query)]:  # A stale form matches no open question.
                with contextlib.suppress(fd.InputError):  # After a bad answer, she is asked again.
                    run.answer(query, form.get("item", [None])[0])
        db.execute("INSERT OR REPLACE INTO drafts VALUES ('estate', ?)", [run.save()])
    return page(run, agent)


def name_of(query):
    return json.dumps([query.items, query.repeat])


def page(run, agent):
    if run.result is not None:
        return f"You get: {html.escape(', '.join(run.result.bundles[agent]))}."
    if not (questions := run.pending(agent)):
        return "The others are choosing. Come back soon."
    buttons = [
        f'<button name="item" value="{item}">{item}</button>' for item in map(html.escape, questions[0].items)
    ]
    question = f'<input type="hidden" name="question" value="{html.escape(name_of(questions[0]))}">'
    return f'<form method="post">Which would you like most? {question}{" ".join(buttons)}</form>'


def application(environ, start_response):
    agent = environ["PATH_INFO"].strip("/")
    form = parse_qs(environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0)).decode())
    status, body = (
        ("200 OK", handle(agent, form)) if agent in AGENTS else ("404 Not Found", "No such person.")
    )
    start_response(status, [("Content-Type", "text/html; charset=utf-8")])
    return [body.encode()]


if __name__ == "__main__":
    make_server("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 8000, application).serve_forever()
