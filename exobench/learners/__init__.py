"""The learners, one to a file. A named `BatchLearner` here or in a folder below is found by itself."""

import pkgutil
from functools import cache
from importlib import import_module

from exobench.errors import InputError, unknown
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.user_agent import Agent, AgentBatch
from exobench.learners.shared.user_class import batched
from exobench.learners.shared.user_learner import Learner, LearnerBatch

LearnerLike = str | type[Learner] | type[Agent] | type[BatchLearner]


@cache
def built_in_learners() -> dict[str, type[BatchLearner]]:
    modules = [import_module(module.name) for module in pkgutil.walk_packages(__path__, f"{__name__}.")]
    found = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    named = {kind.name: kind for kind in found if issubclass(kind, BatchLearner) and kind.name}
    return dict(sorted(named.items()))


def find_learner(learner: LearnerLike) -> type[BatchLearner]:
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
    raise InputError(
        f"{getattr(learner, '__name__', learner)} is not a learner. Subclass exobench.Learner or Agent."
    )
