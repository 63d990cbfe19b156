import pytest

from fairdraft.files import read_preferences


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, name="table.csv", **options: read_preferences(write(content, name), **options)


@pytest.fixture(scope="session")
def tiers():
    """For each agent, her listed and permitted items, best first, with ties joined by "="."""

    def tiers(preferences):
        result = {}
        for i, agent in enumerate(preferences.agents):
            groups = {}
            barred = set(preferences.rules.forbidden.get(agent, ()))
            for j, item in enumerate(preferences.items):
                if (preferences.listed is None or preferences.listed[i, j]) and item not in barred:
                    groups.setdefault(-preferences.values[i, j], []).append(item)
            result[agent] = ["=".join(groups[value]) for value in sorted(groups)]
        return result

    return tiers
