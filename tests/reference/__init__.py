"""Plain, slow, one-seed versions of the paper's learners, to hold the fast ones against.

They follow the pseudocode: full state tables, explicit Gram matrices and inverses. They import
nothing from `exobench`.
"""

from tests.reference.baselines import OnlineBaseStock, PlugIn, QLearning
from tests.reference.information import reward_matrix, stacked_basis, transition_matrix
from tests.reference.optimistic import HfUcrl, Ucrl, optimistic_pass
from tests.reference.tables import Step, Tables, histories, play

__all__ = [
    "HfUcrl",
    "OnlineBaseStock",
    "PlugIn",
    "QLearning",
    "Step",
    "Tables",
    "Ucrl",
    "histories",
    "optimistic_pass",
    "play",
    "reward_matrix",
    "stacked_basis",
    "transition_matrix",
]
