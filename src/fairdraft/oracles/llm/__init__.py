"""A language model as the oracle. docs/models.md is the manual."""

from fairdraft.oracles.llm.calibration import Calibration
from fairdraft.oracles.llm.consistency import Consistency
from fairdraft.oracles.llm.costs import Forecast, Usage
from fairdraft.oracles.llm.judge import Judge
from fairdraft.oracles.llm.providers import AnthropicModel, OpenAIModel

__all__ = ["AnthropicModel", "Calibration", "Consistency", "Forecast", "Judge", "OpenAIModel", "Usage"]
