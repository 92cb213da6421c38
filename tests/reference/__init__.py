"""Plain, slow, one-seed versions of the learners, to hold the fast ones against.

They follow the pseudocode: full state tables, explicit Gram matrices and inverses. They import
nothing from `exobench`.
"""

from tests.reference.baselines import OnlineBaseStock, PlugIn, QLearning
from tests.reference.information import reward_matrix, stacked_basis, transition_matrix
from tests.reference.optimistic import HfUcrl, Ucrl, optimistic_pass
from tests.reference.outside import Hindsight, KaplanMeier, ReplayQ, Ucbvi, product_limit
from tests.reference.tables import Step, Tables, histories, play

__all__ = [
    "HfUcrl",
    "Hindsight",
    "KaplanMeier",
    "OnlineBaseStock",
    "PlugIn",
    "QLearning",
    "ReplayQ",
    "Step",
    "Tables",
    "Ucbvi",
    "Ucrl",
    "histories",
    "optimistic_pass",
    "play",
    "product_limit",
    "reward_matrix",
    "stacked_basis",
    "transition_matrix",
]
