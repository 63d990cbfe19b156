"""Calibrate a model on a draft file, and let it draft only if it is fit.

    python examples/llm_judge.py examples/estate.toml MODEL [BASE_URL]

Without a base URL this calls OpenAI, with the key in OPENAI_API_KEY. The journal is MODEL.db here.
"""

import argparse
import sys
from urllib.parse import quote

import anyio

import fairdraft as fd
from fairdraft.algorithms import Robust
from fairdraft.files import read_draft
from fairdraft.oracles.llm import Judge, OpenAIModel


async def main(file: str, model: str, base_url: str | None) -> int:
    draft = read_draft(file)
    personas = {name: agent.persona for name, agent in draft.about_agents.items()}
    descriptions = {name: item.description for name, item in draft.about_items.items()}
    journal = fd.Journal(f"{quote(model, safe='')}.db", context={"texts": repr([personas, descriptions])})
    judge = Judge(
        OpenAIModel(model, base_url=base_url), personas, descriptions, journal=journal, both_orders=False
    )
    algorithm = Robust(rank=judge.rank_size())

    async with judge:
        if not journal.path.exists():
            print(trial := await judge.calibrate(rank=algorithm.rank))
            if not trial.fit:
                return 1
        print(judge.estimate(algorithm=algorithm, rules=draft.rules))
        result = await fd.allocate(
            draft.agents,
            draft.items,
            judge,
            algorithm=algorithm,
            rules=draft.rules,
            seed=draft.seed,
            journal=journal,
        )

    for agent, consistency in judge.consistency().items():
        print(f"{agent}: {', '.join(result.bundles[agent])} ({consistency})")
    print(judge.usage)
    print(result.guarantee)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("model")
    parser.add_argument("base_url", nargs="?")
    args = parser.parse_args()
    try:
        sys.exit(anyio.run(main, args.file, args.model, args.base_url))
    except fd.FairdraftError as error:
        sys.exit(str(error))
