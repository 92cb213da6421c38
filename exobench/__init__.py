"""Exo-MDPs in NumPy: exact solutions, learners and simulation, with no Ray and no MLflow.

The names below, `exobench.laws`, `exobench.equivalence` and `exobench.gym` are the public interface.
"""

from exobench import laws
from exobench.answers import describe
from exobench.dynamics import Quantity
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.user_agent import Agent
from exobench.learners.shared.user_learner import Learner
from exobench.learners.shared.views import Episode
from exobench.problems import scenario
from exobench.problems.airline import airline
from exobench.problems.custom import problem
from exobench.problems.dual_sourcing import dual_sourcing
from exobench.problems.hard import hard_observed, hard_stage_varying, hard_unobserved
from exobench.problems.inventory import base_stock_costs, inventory
from exobench.problems.perishable import perishable
from exobench.problems.serial import serial
from exobench.problems.storage import storage
from exobench.rules import vectorised
from exobench.runs import Run
from exobench.saving import load_policy, save_policy
from exobench.scenarios import Scenario
from exobench.simulation import simulate
from exobench.solving import solve
from exobench.tabular.checked import ResultWarning
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables
from exobench.valuation import evaluate

__version__ = "0.2.0"

__all__ = [
    "Agent",
    "Episode",
    "InputError",
    "Labels",
    "Learner",
    "Model",
    "Parameter",
    "Quantity",
    "ResultWarning",
    "Run",
    "Scenario",
    "Tables",
    "airline",
    "base_stock_costs",
    "describe",
    "dual_sourcing",
    "evaluate",
    "hard_observed",
    "hard_stage_varying",
    "hard_unobserved",
    "inventory",
    "laws",
    "load_policy",
    "perishable",
    "problem",
    "save_policy",
    "scenario",
    "serial",
    "simulate",
    "solve",
    "storage",
    "vectorised",
]
