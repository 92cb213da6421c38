"""A user's rule as a learner. It never changes, and its keywords are its parameters."""

from numbers import Real
from typing import Any, cast

import numpy as np

from exobench import rules
from exobench.context import Context
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.policies import Policy
from exobench.simulated.environment import Steps
from exobench.tabular.numbering import Numbering


class RuleBatch(BatchLearner):
    """Plays one rule for every seed. `rule_batch` makes a subclass for each rule."""

    rule: rules.Rule
    needs_graph = False
    is_fixed = True

    def start(self) -> None:
        """Turn the rule into a policy, which all seeds share."""
        self._policy = rules.as_policy(type(self).rule, self.model, self.settings)

    def policy(self) -> list[Policy]:
        """The rule, for each seed."""
        return [self._policy] * self.seeds

    def observe(self, episodes: Steps) -> None:
        """Ignore the `episodes`."""

    @classmethod
    def fixed_table(cls, numbering: Numbering, settings: Settings) -> np.ndarray:
        """As `BatchLearner.fixed_table`."""
        return numbering.tabulate(
            rules.as_policy(cls.rule, numbering.dynamics, settings), numbering.model.horizon
        )

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        """A rule estimates no law, whatever its `settings` are called."""
        return Context()


def rule_batch(rule: rules.Rule) -> type[RuleBatch]:
    """The learner that plays `rule`. A keyword whose default is a number, flag or text is a parameter."""
    parameters = {
        name: Parameter(cast(Any, each.default))
        for name, each in rules.further_parameters(rule).items()
        if each.default is None or isinstance(each.default, Real | str | np.generic)
    }
    name = rules.name_of(rule)
    return type(name, (RuleBatch,), {"name": name, "rule": staticmethod(rule), "parameters": parameters})
