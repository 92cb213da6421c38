"""What holds for every built-in learner."""

import dataclasses

import numpy as np
import pytest

from exobench import evaluate, simulate
from exobench.learners import built_in_learners
from exobench.tabular.tables import FORBIDDEN
from tests.core.driving import PLAYED, lively, policies, shop, start

SHOP = shop([0.3, 0.4, 0.3], horizon=2, holding_cost=2, max_inventory=4, max_order=4)


def changed(scenario, allowed=True, terminal=None):
    model = scenario.model
    tables = dataclasses.replace(model.tables, kind=np.where(allowed, model.tables.kind, FORBIDDEN))
    model = model.with_tables(tables)
    if terminal is not None:
        vars(model)["terminal"] = terminal
    return dataclasses.replace(scenario, model=model)


@pytest.mark.parametrize("learner", [name for name in PLAYED if name not in ("aim", "online-base-stock")])
def test_no_policy_holds_a_forbidden_action(learner):
    allowed = np.ones((5, 5), dtype=bool)
    allowed[0, [0, 2]] = allowed[1, [0, 1]] = allowed[2, 0] = allowed[3, 1:] = (
        False  # the best are among them
    )
    scenario, uniforms = changed(SHOP, allowed), np.random.default_rng(0).random((30, 3, 2))
    chosen = policies(scenario, start(scenario, learner, lively(learner), episodes=30, seeds=3), uniforms)
    assert (allowed[np.arange(5), chosen] | (chosen < 0)).all()


@pytest.mark.parametrize("learner", [name for name in PLAYED if name != "aim"])  # its gradient is one stage's
def test_terminal_values_change_what_is_learned(learner):
    scenario = changed(SHOP, terminal=10.0 * np.arange(5))  # stock that is left is worth much
    aware, unaware = (simulate(each, learner, lively(learner), seeds=4) for each in (scenario, SHOP))
    assert aware.values[0, -1] == pytest.approx(evaluate(scenario, aware.policy))
    assert aware.values[:, -1].mean() < evaluate(scenario, unaware.policy) - 5


@pytest.mark.parametrize("kind", built_in_learners().values())
def test_a_learner_describes_itself_and_accepts_its_own_grid(kind):
    assert kind.__doc__
    for name, parameter in kind.parameters.items():
        assert parameter.help
        assert [kind.complete({name: value})[name] for value in parameter.grid] == list(parameter.grid)
