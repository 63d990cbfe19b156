"""Whatever is exported has to keep working, so each name is added here on purpose."""

import importlib
import subprocess
import sys

import pytest

from fairdraft import MissingExtraError

PUBLIC = {
    "": """allocate allocate_sync stream Stream algorithms Compare Choose Value Rank Query Answer Oracle
        Stepper INDIFFERENT TableOracle Traits
        Journal Rules Category Preferences Result Pick Stats Progress Guarantee FairdraftError InputError
        MissingExtraError TryAgain DraftError OracleError UnsettledError AlgorithmError JournalError
        BudgetError""",
    ".algorithms": """Frugal Robust Sort Tournament Values Draft Matches Scores Turn Return Algorithm Steps
        Rankings GiveTurn Pass Stop Rule""",
    ".files": "read_preferences read_draft read_rules DraftFile RulesFile AgentEntry ItemEntry",
    ".report": "report explain explain_all Report Share Award Fairness Check Explanation Answer",
    ".lab": """simulate estimate table1 plot bounds Row Estimate Point
        uniform identical mallows promoted swapped_pairs""",
    ".lab.bounds": "always_right noiseless_nm noiseless_mlogm noisy_nm noisy_mlogm",
    ".web": "DraftApp",
    ".oracles.simulated": "NoisyOracle PersistentOracle BradleyTerryOracle BiasedOracle",
    ".oracles.adversarial": "AdversarialOracle ADVERSARIES Adversary Opening",
    ".oracles.llm": "Judge OpenAIModel AnthropicModel Calibration Consistency Forecast Usage",
    ".oracles.http": "HttpOracle",
    ".oracles.inbox": "Inbox",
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
