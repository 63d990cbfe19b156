"""200 people answer one draft at once on loopback. How soon is an answer acknowledged, and is any lost?

python examples/benchmarks/participants.py [--people 200] [--items 200] [--pace think burst rush]

Each person does as the page's script does, on a connection of her own. Once all have their page, she posts
her answer, fetches the next page, and polls once a second while she has no question. A trial for each pace:

    think    she takes from 0 to 2 seconds over each question
    burst    everybody taps at the same instant, every 2 seconds
    rush     everybody taps as fast as the server lets her, which measures its capacity

At the end the server is killed with SIGKILL, and its journal is compared with what was acknowledged.
"""

import argparse
import asyncio
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import fairdraft as fd

PAUSES = {
    "think": lambda draw: draw.uniform(0, 2),
    "burst": lambda _: -time.perf_counter() % 2,
    "rush": lambda _: 0,
}


class Person:
    """A bare HTTP client, so that it takes little of the processor from the server."""

    def __init__(self, name, link, items, pace):
        self.name, self.link, self.pause = name, urlsplit(link), PAUSES[pace]
        self.draw = random.Random(name)
        self.values = [self.draw.random() for _ in range(items)]
        self.answers, self.acknowledged, self.shown = [], [], []

    async def request(self, form=None):
        method, body = ("GET", "") if form is None else ("POST", form)
        head = (
            f"{method} {self.link.path} HTTP/1.1\r\nHost: {self.link.netloc}\r\nContent-Length: {len(body)}"
        )
        self.writer.write(f"{head}\r\n\r\n{body}".encode())
        head = (await self.reader.readuntil(b"\r\n\r\n")).decode()
        page = await self.reader.readexactly(int(re.search(r"content-length: (\d+)", head)[1]))
        return int(head.split()[1]), page.decode()

    async def open_link(self):
        self.reader, self.writer = await asyncio.open_connection(self.link.hostname, self.link.port)
        _, page = await self.request()
        return page

    async def take_part(self, page, deadline):
        while "The draft is over" not in page and time.perf_counter() < deadline:
            if not (offered := [int(item) for item in re.findall(r'name="choice" value="(\d+)"', page)]):
                await asyncio.sleep(1)
                _, page = await self.request()
                continue
            await asyncio.sleep(self.pause(self.draw))
            ticket = re.search(r'value="answer">\s*<input [^>]*value="(\w+)"', page)[1]
            choice, start = max(offered, key=self.values.__getitem__), time.perf_counter()
            status, _ = await self.request(f"do=answer&ticket={ticket}&choice={choice}")
            if status != 303:
                sys.exit(f"an answer of {self.name} was refused with {status}")
            self.acknowledged.append(time.perf_counter() - start)
            self.answers.append((tuple(f"item {item}" for item in offered), f"item {choice}"))
            _, page = await self.request()
            self.shown.append(time.perf_counter() - start)
        self.writer.close()


async def trial(args, pace, folder):
    names, items = [f"p{i}" for i in range(args.people)], [f"item {j}" for j in range(args.items)]
    (folder / "draft.toml").write_text(f"agents = {json.dumps(names)}\nitems = {json.dumps(items)}\n")
    command = ["-m", "fairdraft", "serve", folder / "draft.toml", "--port", "0", "--mode", args.mode]
    server = await asyncio.create_subprocess_exec(
        sys.executable, *command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    try:
        people = [Person(*(await server.stdout.readline()).decode().split(), args.items, pace) for _ in names]
        pages = await asyncio.gather(*(person.open_link() for person in people))
        start, used = time.perf_counter(), time.process_time()
        await asyncio.gather(*map(Person.take_part, people, pages, [start + args.seconds] * len(people)))
        took, used = time.perf_counter() - start, time.process_time() - used
    finally:
        server.kill()
        await server.wait()

    async with fd.Journal(folder / "draft.db").open(names, items) as journal:
        kept = {name: [(query.items, answer) for query, answer in journal.answers(name)] for name in names}
    lost = sum(len(set(person.answers) - set(kept[person.name])) for person in people)
    total = sum(len(person.answers) for person in people)
    extra = sum(map(len, kept.values())) - (total - lost)
    print(f"{pace}: {total:,} answers in {took:.0f} s, {lost} lost, {extra} extra")
    print(f"  this client used {1000 * used / total:.2f} ms of processor time an answer")
    for label, name in (("acknowledged", "acknowledged"), ("next page shown", "shown")):
        times = [1000 * seconds for person in people for seconds in getattr(person, name)]
        quick = sum(ms <= 100 for ms in times) / len(times)
        print(
            f"  {label}: median {statistics.median(times):.0f} ms, "
            f"95% within {statistics.quantiles(times, n=20)[-1]:.0f} ms, {quick:.1%} within 100 ms"
        )
    return lost + extra


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=200)
    parser.add_argument("--items", type=int, default=200)
    parser.add_argument("--pace", choices=PAUSES, nargs="+", default=list(PAUSES))
    parser.add_argument("--mode", choices=["fewest", "sitting"], default="fewest")
    parser.add_argument("--seconds", type=float, default=20, help="how long each trial lasts at most")
    args, wrong = parser.parse_args(), 0
    for pace in args.pace:
        with tempfile.TemporaryDirectory() as folder:
            wrong += asyncio.run(trial(args, pace, Path(folder)))
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
