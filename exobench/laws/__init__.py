"""Laws: probability distributions of the exogenous input x, whose values are numbered 0, 1, ..., d - 1."""

from exobench.laws.composite import Phases, by_action, markov, phases, stages
from exobench.laws.counts import cut_warning, empirical, gamma, geometric, negative_binomial, poisson, uniform
from exobench.laws.law import NEGLIGIBLE, Law, LawLike, probabilities
from exobench.laws.recorded import replay

__all__ = [
    "NEGLIGIBLE",
    "Law",
    "LawLike",
    "Phases",
    "by_action",
    "cut_warning",
    "empirical",
    "gamma",
    "geometric",
    "markov",
    "negative_binomial",
    "phases",
    "poisson",
    "probabilities",
    "replay",
    "stages",
    "uniform",
]
