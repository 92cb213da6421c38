"""What a learner is measured against: the optimum, the family's heuristics at their best, and chance."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from exobench.context import Context
from exobench.planning.environment import Environment
from exobench.planning.exact import evaluate, random_value, solve
from exobench.planning.information import ranks
from exobench.planning.kernels import TIE
from exobench.scenarios import Reference, Scenario


class Best(NamedTuple):
    value: float
    parameters: dict[str, int]


def values_on_grid(scenario: Scenario, reference: Reference) -> np.ndarray:
    """The exact value at each point of the grid, in the user's units."""
    graph = scenario.knowledge.graph(Context(), merge=False)
    environment = Environment(scenario, graph, seeds=1)
    policies = (reference.actions(**point)[graph.node_state] for point in _points(reference))
    return np.array([environment.value(policy[None])[0] for policy in policies])


def _points(reference: Reference) -> list[dict[str, int]]:
    return [dict(zip(reference.grid, point, strict=True)) for point in product(*reference.grid.values())]


def best_references(scenario: Scenario) -> dict[str, Best]:
    model, found = scenario.model, {}
    for name, reference in scenario.references.items():
        rewards = model.reported(values_on_grid(scenario, reference))
        first_best = int((rewards >= rewards.max() - TIE * abs(rewards.max())).argmax())
        found[name] = Best(float(model.reported(rewards[first_best])), _points(reference)[first_best])
    for name, action in scenario.reference_actions.items():
        found[name] = Best(evaluate(scenario, np.full((model.horizon, model.n_states), action)), {})
    return found


def describe(scenario: Scenario) -> dict[str, Any]:
    """Sizes, ranks and exact reference values, in the user's units."""
    model = scenario.model
    facts = {"name": scenario.name, "objective": model.objective, "optimal": solve(scenario).value}
    for name, best in best_references(scenario).items():
        facts |= {name: best.value} | {f"{name}_{key}": value for key, value in best.parameters.items()}
    return facts | {
        "random": random_value(scenario),
        "horizon": model.horizon,
        "states": model.n_states,
        "actions": model.n_actions,
        "exogenous_size": model.n_exogenous,
        **ranks(model)._asdict(),
        "feedback": scenario.feedback,
        **scenario.notes,
    }
