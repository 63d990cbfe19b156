"""Mean questions (round trips) over random instances, item order shuffled, as Markdown tables.

python examples/benchmarks/questions.py [--trials 20] [--file PREFERENCES]
"""

import argparse

import numpy as np

import fairdraft as fd
from fairdraft.algorithms import Frugal, Sort, Tournament
from fairdraft.files import read_preferences
from fairdraft.lab import identical, mallows, uniform
from fairdraft.oracles.adversarial import AdversarialOracle


class Counted:
    """Counts the items that an oracle is shown in rankings."""

    def __init__(self, oracle):
        self.oracle, self.shown = oracle, 0

    async def answer(self, queries):
        self.shown += sum(len(query.items) for query in queries if isinstance(query, fd.Rank))
        return await self.oracle.answer(queries)


def cell(algorithm, draw, trials, rho=0.0):
    costs, wrong = [], 0
    for seed in range(trials):
        values = draw(seed)
        agents, items = map(range, values.shape)
        exact = fd.TableOracle(values)
        counted = Counted(AdversarialOracle(values, rho=0.1, seed=seed) if rho else exact)
        oracle = counted if getattr(algorithm, "rank", 2) > 2 else counted.oracle  # A bare table is quicker.
        result = fd.allocate_sync(agents, items, oracle, algorithm=algorithm, rho=rho, seed=seed)
        wrong += result.picks != fd.allocate_sync(agents, items, exact, algorithm="values").picks
        costs.append((result.stats.queries, result.stats.round_trips, counted.shown / values.size))
    questions, round_trips, showings = np.mean(costs, axis=0)
    more = f", {showings:.2f}" * bool(showings) + f", {wrong} wrong" * bool(wrong)
    return f"{questions:,.0f} ({round_trips:,.0f}){more}"


def table(title, algorithms, columns, trials, rho=0.0):
    print(f"\n| {title} | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for algorithm in algorithms:
        cells = [cell(algorithm, draw, trials, rho) for draw in columns.values()]
        print(f"| `{algorithm}` | {' | '.join(cells)} |", flush=True)


def models(n, m):
    return {
        "uniform": lambda seed: uniform(n, m, seed=seed),
        "Mallows, phi 0.7": lambda seed: mallows(n, m, phi=0.7, seed=seed),
        "identical": lambda seed: identical(n, m, seed=seed),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--file", help="also measure the first 10 agents of this preference file")
    args = parser.parse_args()
    own = ["frugal", "tournament", "sort", "values"]
    table("10 x 100", [*own, "scan", "quantiles", "shortlist"], models(10, 100), args.trials)
    table("10 x 100, rho 0.1", [*own, "majority", "noisy-sort"], models(10, 100), args.trials, rho=0.1)
    table("the same, rho auto", own, models(10, 100), args.trials, rho="auto")
    table("4 x 24", [kind(choose=6) for kind in (Frugal, Tournament, Sort)], models(4, 24), args.trials)
    table("10 x 100", [kind(rank=20) for kind in (Frugal, Tournament, Sort)], models(10, 100), args.trials)
    if args.file:
        values = read_preferences(args.file).values[:10]
        shuffled = {"file": lambda seed: np.random.default_rng(seed).permutation(values, axis=1)}
        table("{} x {}".format(*values.shape), own[:3], shuffled, args.trials)


if __name__ == "__main__":
    main()
