"""Regret, round trips and CPU time of `robust` on judges whose errors repeat, as a Markdown table.

python examples/benchmarks/regret.py [--trials 20] [--judges FOLDER] [--plot FILE] [--large]
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np

import fairdraft as fd
from fairdraft.algorithms import Robust
from fairdraft.files import read_recording
from fairdraft.lab import uniform
from fairdraft.oracles.recorded import RecordedOracle
from fairdraft.oracles.simulated import BlurredOracle, PersistentOracle


def places(n, m, seed):
    return uniform(n, m, seed=seed).argsort(axis=1).argsort(axis=1)


def judges(folder):
    """By name: a function from a seed to an oracle, and the ceilings to try."""
    found = {
        "a tenth of pairs wrong, 10 x 100": (
            lambda seed: PersistentOracle(places(10, 100, seed), rho=0.1, seed=seed),
            [1800, 3500],
        ),
        "blurred by 15 places, 10 x 100": (
            lambda seed: BlurredOracle(places(10, 100, seed), scale=15, seed=seed),
            [3500],
        ),
    }
    if folder is not None:
        model, people = (read_recording(folder / name) for name in ("gpt5mini_64.csv", "snacks_16.csv"))
        found["GPT-5 mini, 4 x 64"] = (lambda seed: RecordedOracle(model, seed=seed), [850, 1200])
        found["people on snacks, 4 x 16"] = (lambda seed: RecordedOracle(people, seed=seed), [None])
    return found


def play(oracle, algorithm, seed):
    """The result, the regret of each pick, and the CPU time."""
    values, start = oracle.values, time.process_time()
    result = fd.allocate_sync(*map(range, values.shape), oracle, algorithm=algorithm, seed=seed)
    seconds, is_open, regrets = time.process_time() - start, np.ones(values.shape[1], bool), []
    for pick in result.picks:
        regrets.append(np.count_nonzero(is_open & (values[pick.agent] > values[pick.agent, pick.item])))
        is_open[pick.item] = False
    return result, np.array(regrets), seconds


def row(name, judge, questions, trials):
    """Print a row, and return each pick's chance and whether it was right."""
    runs = [play(judge(seed), Robust(questions=questions), seed) for seed in range(trials)]
    results, regrets, seconds = zip(*runs, strict=True)
    chances, right = np.concatenate([one.chances for one in results]), np.concatenate(regrets) == 0
    means = np.mean(regrets, axis=1)
    cells = [
        name,
        f"{np.mean([one.stats.queries for one in results]):,.0f}",
        f"{means.mean():.2f} ± {means.std() / trials**0.5:.2f}",
        f"{np.mean([play(judge(seed), 'tournament', seed)[1] for seed in range(trials)]):.2f}",
        f"{chances.mean():.0%}, {right.mean():.0%}",
        f"{max(one.stats.round_trips for one in results)}",
        f"{np.mean(seconds):.1f} s",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return chances, right


def plot(picks_by_judge, path):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6, 5), layout="constrained").subplots()
    axes.plot([0, 1], [0, 1], ":", color="grey")
    for (name, rows), marker in zip(picks_by_judge.items(), "os^D", strict=False):
        chances, right = np.concatenate(rows, axis=1)
        bins = np.array_split(np.argsort(chances, kind="stable"), min(8, max(2, len(chances) // 100)))
        points = [(chances[one].mean(), right[one].mean()) for one in bins]
        axes.plot(*zip(*points, strict=True), marker=marker, label=name)
    axes.set(xlabel="estimated chance that the pick was her best", ylabel="share of picks that were")
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02), title="Calibration of robust, in bins of equally many picks")
    axes.legend(loc="lower right")
    axes.figure.savefig(path, dpi=110)


def large():
    for questions in 100_000, 200_000:
        oracle = BlurredOracle(places(50, 1000, 0), scale=50)
        _, regrets, seconds = play(oracle, Robust(questions=questions), 0)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"50 x 1,000, {questions:,} questions: regret {regrets.mean():.1f},",
            f"{seconds:.0f} s, {megabytes:.0f} MB",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--judges", type=Path, help="the folder of gpt5mini_64.csv and snacks_16.csv")
    parser.add_argument("--plot", help="draw the calibration of result.chances into this file")
    parser.add_argument("--large", action="store_true", help="measure 50 x 1,000 instead")
    args = parser.parse_args()
    if args.large:
        large()
        return
    print("| Judge | Questions | Regret | `tournament` | Chance, right | Most round trips | CPU |")
    print(f"|{' --- |' * 7}")
    picks = {
        name: [row(name, judge, questions, args.trials) for questions in ceilings]
        for name, (judge, ceilings) in judges(args.judges).items()
    }
    if args.plot:
        plot(picks, args.plot)


if __name__ == "__main__":
    main()
