"""The examples run as scripts. Those of the servers, models and adversaries are tested beside them."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("custom_oracle.py", "{'Ana': ['maps', 'search'], 'Ben': ['billing', 'docs']}"),
        ("custom_algorithm.py", "{'Ana': ['piano', 'ring'], 'Ben': ['clock', 'desk']}"),
        ("embedding.py", "south: Dev takes Friday"),
    ],
)
def test_an_example_prints_the_right_allocation(command, expected):
    assert expected in subprocess.check_output([sys.executable, EXAMPLES / command], text=True)
