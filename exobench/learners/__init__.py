"""The learners, one to a file. A named `BatchLearner` here or in a folder below is found by itself."""

import pkgutil
from functools import cache
from importlib import import_module

from exobench import rules
from exobench.errors import InputError, unknown
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.user_agent import Agent, AgentBatch
from exobench.learners.shared.user_class import batched
from exobench.learners.shared.user_learner import Learner, LearnerBatch
from exobench.learners.shared.user_rule import rule_batch

LearnerLike = str | type[Learner] | type[Agent] | type[BatchLearner] | rules.Rule


@cache
def built_in_learners() -> dict[str, type[BatchLearner]]:
    """The class of each built-in learner, by name."""
    modules = [import_module(module.name) for module in pkgutil.walk_packages(__path__, f"{__name__}.")]
    found = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    named = {kind.name: kind for kind in found if issubclass(kind, BatchLearner) and kind.name}
    return dict(sorted(named.items()))


def find_learner(learner: LearnerLike) -> type[BatchLearner]:
    """The class that runs `learner`: a built-in one's name, a `Learner` or `Agent` subclass, or a rule."""
    if isinstance(learner, str):
        if learner not in built_in_learners():
            raise unknown("learner", learner, built_in_learners())
        return built_in_learners()[learner]
    if isinstance(learner, type) and issubclass(learner, Learner):
        return batched(learner, Learner, LearnerBatch)
    if isinstance(learner, type) and issubclass(learner, Agent):
        return batched(learner, Agent, AgentBatch)
    if isinstance(learner, type) and issubclass(learner, BatchLearner):
        return learner
    if rules.is_rule(learner):
        return rule_batch(learner)
    raise InputError(
        f"{getattr(learner, '__name__', learner)} is not a learner. Subclass exobench.Learner or Agent, "
        "or give a function of the stage and the state."
    )
