"""How many taps, visits and days does a draft take, if each person looks in once a day?

python examples/benchmarks/days.py [--runs 20] [--way list questions] [--shared 0.5] [--size 4x24 60x25x3]

People use the real pages, in a new random order each day. An item's value to a person is part shared and
part her own, both uniform. With a list she does what her page advises: she taps as many more items as it
says, and then the button that confirms. With questions she answers until there is none. A look counts as a
visit if she taps anything. A size of three numbers has that many copies of each item, and one item each.
Every allocation is compared with round-robin on the true values.
"""

import argparse
import json
import random
import re
import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path

import anyio
import httpx

from fairdraft.web import DraftApp


def list_form(page, values):
    """What she sends, and in how many taps. None if her page asks nothing of her."""
    if not (advice := re.search(r"<strong>(?:List|Add) about (\d+)", page)):
        return None
    listed = [int(item) for item in re.findall(r'name="item" value="(\d+)"', page)]
    others = {int(item) for item in re.findall(r'<li id="i(\d+)"', page)}.difference(listed)
    more = sorted(others, key=values.__getitem__, reverse=True)[: int(advice[1])]
    return {"do": "list", "item": listed + more}, len(more) + 1


def answer_form(page, values):
    if not (offered := [int(item) for item in re.findall(r'name="choice" value="(\d+)"', page)]):
        return None
    ticket = re.search(r'value="answer">\s*<input [^>]*value="(\w+)"', page)[1]
    return {"do": "answer", "ticket": ticket, "choice": max(offered, key=values.__getitem__)}, 1


WAYS = {"list": list_form, "questions": answer_form}


def round_robin(values, copies, turns):
    names, left, picks = list(values), Counter(dict.fromkeys(range(len(values["p0"])), copies)), []
    for turn in range(turns):
        name = names[turn % len(names)]
        item = max(+left, key=values[name].__getitem__)
        left[item] -= 1
        picks.append((name, f"item {item}"))
    return picks


async def trial(size, way, shared, draw, folder):
    """The taps and the visits of an average person, and the days."""
    people, items, copies = (*map(int, size.split("x")), 1)[:3]
    common = [draw.random() for _ in range(items)]
    values = {f"p{i}": [shared * one + (1 - shared) * draw.random() for one in common] for i in range(people)}
    lines = [
        f"agents = {json.dumps(list(values))}",
        f"items = {json.dumps([f'item {j}' for j in range(items)])}",
    ]
    (folder / "draft.toml").write_text(
        "\n".join(lines + [f"copies = {copies}", "max_items = 1"] * (copies > 1))
    )
    app = DraftApp(folder / "draft.toml", journal=folder / "draft.db", public_url="http://127.0.0.1")
    taps = visits = days = 0
    async with app.running(), httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
        while "The draft is over" not in (await client.get(app.links["p0"])).text:
            days += 1
            for name, link in draw.sample(list(app.links.items()), people):
                before = taps
                while action := WAYS[way]((await client.get(link)).text, values[name]):
                    if (status := (await client.post(link, data=action[0])).status_code) != 303:
                        sys.exit(f"a form of {name} was refused with {status}")
                    taps += action[1]
                visits += taps > before
        picks = [(pick.agent, pick.item) for pick in (await app.result()).picks]
    if picks != round_robin(values, copies, min(people, items * copies) if copies > 1 else items):
        sys.exit("the allocation is not that of round-robin")
    return taps / people, visits / people, days


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", nargs="+", default=["4x24", "4x100", "60x25x3"])
    parser.add_argument("--way", choices=WAYS, nargs="+", default=list(WAYS))
    parser.add_argument("--shared", type=float, default=0.5, help="the part of each value that all share")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for size in args.size:
        for way in args.way:
            rows = []
            for run in range(args.runs):
                with tempfile.TemporaryDirectory() as folder:
                    draw = random.Random(f"{args.seed} {run}")
                    rows.append(anyio.run(trial, size, way, args.shared, draw, Path(folder)))
            taps, visits, days = map(statistics.mean, zip(*rows, strict=True))
            most = max(row[2] for row in rows)
            print(f"{size}, {way}: {taps:.1f} taps, {visits:.1f} visits, {days:.1f} days (at most {most})")


if __name__ == "__main__":
    main()
