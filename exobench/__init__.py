"""Exo-MDPs in NumPy: exact solutions, learners and simulation, with no Ray and no MLflow.

The names below, `exobench.laws`, `exobench.equivalence` and `exobench.gym` are the public interface.
"""

from exobench import laws
from exobench.errors import InputError
from exobench.exact import base_stock_costs, describe, evaluate, solve
from exobench.learners.custom import Episode, Learner
from exobench.learners.parameters import Parameter
from exobench.model import Model
from exobench.problems import airline, hard_observed, hard_stage_varying, hard_unobserved, inventory, scenario
from exobench.problems.custom import problem
from exobench.scenarios import Scenario
from exobench.simulation import Run, simulate

__version__ = "0.1.0"

__all__ = [
    "Episode",
    "InputError",
    "Learner",
    "Model",
    "Parameter",
    "Run",
    "Scenario",
    "airline",
    "base_stock_costs",
    "describe",
    "evaluate",
    "hard_observed",
    "hard_stage_varying",
    "hard_unobserved",
    "inventory",
    "laws",
    "problem",
    "scenario",
    "simulate",
    "solve",
]
