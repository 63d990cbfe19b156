"""Whatever is exported has to keep working, so each name is added here on purpose."""

import ast
import importlib
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from fairdraft import MissingExtraError

SOURCE = Path(__file__).resolve().parents[1] / "src" / "fairdraft"

PUBLIC = {
    "": """allocate allocate_sync stream Stream algorithms Compare Choose Value Rank Query Answer Oracle
        Stepper INDIFFERENT TableOracle Traits
        Journal Rules Category Preferences Result Pick Stats Progress Guarantee FairdraftError InputError
        MissingExtraError TryAgain DraftError OracleError UnsettledError AlgorithmError JournalError
        BudgetError""",
    ".algorithms": """Frugal Robust Sort Tournament Values Draft Matches Scores Turn Return Algorithm Steps
        Rankings GiveTurn Pass Stop Rule""",
    ".files": "read_preferences read_draft read_rules DraftFile RulesFile AgentEntry ItemEntry "
    "read_recording Recording",
    ".report": "report explain explain_all Report Share Award Fairness Check Explanation Answer",
    ".lab": """simulate estimate table1 plot regret bounds Row Estimate Point
        uniform identical mallows promoted swapped_pairs""",
    ".lab.bounds": "always_right noiseless_nm noiseless_mlogm noisy_nm noisy_mlogm",
    ".web": "DraftApp",
    ".oracles.simulated": "NoisyOracle PersistentOracle BradleyTerryOracle BiasedOracle BlurredOracle",
    ".oracles.adversarial": "AdversarialOracle ADVERSARIES Adversary Opening TargetedOracle",
    ".oracles.llm": "Judge OpenAIModel AnthropicModel Calibration Consistency Forecast Usage",
    ".oracles.http": "HttpOracle",
    ".oracles.inbox": "Inbox",
    ".oracles.recorded": "RecordedOracle",
    ".oracles.ranking": "RankingOracle",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names(name):
    try:
        module = importlib.import_module(f"fairdraft{name}")
    except MissingExtraError as error:
        pytest.skip(str(error))
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(module, exported) for exported in module.__all__)


def test_the_import_is_light():
    code = (
        "import sys, anyio, attrs, numpy; before = set(sys.modules); import fairdraft\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    added = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert set(added.split()) <= {"fairdraft", "anyio", "numpy", "sniffio", "typing_extensions"}


def test_the_reference_page_has_every_public_name():
    page = (SOURCE.parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)", page))
    assert [name for names in PUBLIC.values() for name in names.split() if name not in named] == []


def test_no_files_import_each_other_in_a_circle():
    def module(path):
        return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")

    trees = {module(path): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py")}
    imports = {
        name: {
            inner if (inner := f"{node.module}.{alias.name}") in trees else node.module
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for name, tree in trees.items()
    }
    order = list(TopologicalSorter(imports).static_order())  # Raises CycleError, which names the circle.
    assert order.index("fairdraft.core.stepper") < order.index("fairdraft.api")
