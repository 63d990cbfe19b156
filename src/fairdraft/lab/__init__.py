"""Try algorithms on simulated agents, and set their cost beside the paper's bounds."""

from fairdraft.core.estimate import Estimate, estimate
from fairdraft.lab import bounds
from fairdraft.lab.instances import identical, mallows, promoted, swapped_pairs, uniform
from fairdraft.lab.paper import Point, table1
from fairdraft.lab.plots import plot
from fairdraft.lab.scoring import regret
from fairdraft.lab.sweep import simulate
from fairdraft.lab.trials import Row

__all__ = [
    "Estimate",
    "Point",
    "Row",
    "bounds",
    "estimate",
    "identical",
    "mallows",
    "plot",
    "promoted",
    "regret",
    "simulate",
    "swapped_pairs",
    "table1",
    "uniform",
]
