"""Your own oracle: look up a whole batch of comparisons in one database query."""

import sqlite3

import anyio

import fairdraft as fd

CLICKS = [("Ana", "maps", 9), ("Ana", "search", 4), ("Ben", "maps", 7), ("Ben", "billing", 5)]


class ClickLog:
    """An agent prefers the project whose pages she has opened more often."""

    def __init__(self, rows):
        self.db = sqlite3.connect(":memory:")
        self.db.execute("CREATE TABLE clicks (person, project, count)")
        self.db.executemany("INSERT INTO clicks VALUES (?, ?, ?)", rows)

    async def answer(self, queries):
        people = list({query.agent for query in queries})
        marks = ", ".join("?" * len(people))
        rows = self.db.execute(f"SELECT * FROM clicks WHERE person IN ({marks})", people)
        clicks = {(person, project): count for person, project, count in rows}
        answers = []
        for query in queries:
            first, second = (clicks.get((query.agent, item), 0) for item in query.items)
            better = query.first if first > second else query.second
            answers.append(fd.INDIFFERENT if first == second else better)
        return answers


async def main():
    result = await fd.allocate(["Ana", "Ben"], ["billing", "docs", "maps", "search"], ClickLog(CLICKS))
    print(result.bundles)
    print(f"{result.stats.queries} questions in {result.stats.calls} calls")


if __name__ == "__main__":
    anyio.run(main)
