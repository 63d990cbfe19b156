"""An adversary of one's own, against values that are taken at their word and values that are asked again."""

import fairdraft as fd
from fairdraft.lab import uniform
from fairdraft.oracles.adversarial import AdversarialOracle, Opening


def matchmaker(opening: Opening) -> float:
    """Make each agent seem to want what the next agent wants, and stick to any lie already told."""
    told = [answer for answer in opening.earlier if answer != opening.truth]
    neighbour = (opening.agent + 1) % len(opening.values)
    return told[0] if told else opening.values[neighbour, opening.item] + opening.draw / 100


if __name__ == "__main__":
    agents, items, values = range(4), range(30), uniform(4, 30)
    truth = fd.allocate_sync(agents, items, fd.TableOracle(values))
    oracle = AdversarialOracle(values, rho=0.2, adversary=matchmaker)
    for algorithm, rho in [("values", 0), ("values", 0.2), ("majority", 0.2)]:
        result = fd.allocate_sync(agents, items, oracle, algorithm=algorithm, rho=rho)
        verdict = "right" if result.picks == truth.picks else "wrong"
        print(f"{algorithm} with rho={rho}: {verdict} after {result.stats.queries:,} questions")
