"""A run to be killed: child.py JOURNAL RHO [FILE_SIZE_LIMIT]. Prints each question as it is asked."""

import json
import random
import sys

import anyio

import fairdraft as fd

AGENTS, ITEMS = ["Ana", "Ben", "Cleo"], [f"lot {number}" for number in range(20)]
MAX_BATCH, CONCURRENCY = 2, 3


def worth(agent, item):
    return random.Random(f"{agent} {item}").random()


def respond(query, rho):
    worse, better = sorted(query.items, key=lambda item: worth(query.agent, item))
    return worse if random.Random(repr(query)).random() < rho else better


class Oracle:
    def __init__(self, rho):
        self.rho = rho
        self.traits = fd.Traits(accepted=lambda queries: say("accepted", queries))

    async def answer(self, queries):
        say("asked", queries)
        await anyio.sleep(random.uniform(0, 0.002))
        return [respond(query, self.rho) for query in queries]


def say(what, things):
    print(json.dumps([what, list(map(repr, things))]), flush=True)


def main(path, rho, limit=None):
    if limit:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), int(limit)))
    options = {"rho": float(rho), "max_batch": MAX_BATCH, "concurrency": CONCURRENCY}
    try:
        say("picks", fd.allocate_sync(AGENTS, ITEMS, Oracle(float(rho)), journal=path, **options).picks)
    except fd.JournalError as error:
        sys.exit(f"JournalError: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
