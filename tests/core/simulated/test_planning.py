"""Planning without tables, against exact optima and published costs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import laws
from exobench.answers import answer
from exobench.criteria import Criterion
from exobench.networks import Networks
from exobench.policies import HeuristicPolicy
from exobench.simulated import evaluation
from exobench.simulated.network_policy import NetworkPolicy
from exobench.simulated.paths import Sampler
from tests.core.problems import plain

SHOP = {"horizon": 12, "holding_cost": 1, "lost_sales_cost": 9, "lead_time": 2, "demand": laws.poisson(3)}


def on_numpy(policy, paths, criterion):
    steps = list(evaluation.play(policy, paths, criterion.cycle))
    total = criterion.weights() @ [step.rewards for step in steps]
    return total + criterion.is_episode * policy.dynamics.terminal_rewards(steps[-1].next_states)


@settings(max_examples=30)
@given(terms=plain.inventories(), seed=st.integers(0, 99), compact=st.booleans(), average=st.booleans())
def test_the_compiled_loop_equals_the_step_function(terms, seed, compact, average):
    scenario = exobench.inventory(**terms, tables=False, compact=None if compact else False)
    dynamics = scenario.dynamics
    rng = np.random.default_rng(seed)
    criterion = Criterion(9, 4, average=True, warm_up=2) if average else Criterion.episode(4)
    paths = Sampler(scenario.law.table[:, :, 0]).draw(rng, criterion.periods, 150)
    shapes = [(1, 3, len(dynamics.state_columns)), (1, 4, 3), (1, 1, 2)]
    policies = [NetworkPolicy(dynamics, Networks.of(*(rng.normal(size=each) for each in shapes)))]
    for name, heuristic in dynamics.heuristics().items():
        parameters = {key: int(rng.choice(grid)) for key, grid in heuristic.grid.items()}
        policies.append(HeuristicPolicy(dynamics, name, parameters))
    for policy in policies:
        assert evaluation.returns(policy, paths, criterion) == pytest.approx(
            on_numpy(policy, paths, criterion)
        )


def test_a_network_by_hand():
    dynamics = exobench.inventory(**SHOP, tables=False).dynamics
    # The order is 7 - stock - in transit, less twice what the stock is above 3. The bias is 1 higher
    # at stage 1.
    networks = Networks.of([[[-1, -1], [1, 0]]], [[[7, -3], [8, -3]]], [[[-2]]])
    policy = NetworkPolicy(dynamics, networks)
    assert [policy(0, (1, 2)), policy(1, (1, 2)), policy(0, (4, 0)), policy(0, (9, 9))] == [4, 5, 1, 0]


@pytest.mark.parametrize(
    ("family", "terms", "criterion"),
    [
        (exobench.inventory, SHOP, {"average": True}),
        (exobench.inventory, SHOP | {"unit_cost": 2}, {}),
        (exobench.inventory, SHOP, {"discount": 0.9}),
        (
            exobench.dual_sourcing,
            {"horizon": 8, "lead_time": 2, "holding_cost": 5, "backorder_cost": 95, "expedite_cost": 10}
            | {"demand": laws.uniform(0, 4)},
            {},
        ),
    ],
)
def test_the_search_comes_within_1_percent_of_the_optimum_and_beats_each_heuristic(family, terms, criterion):
    tabled = family(**terms, max_order=12)
    optimum = exobench.solve(tabled, **criterion).value
    found = answer(family(**terms, max_order=12, tables=False, paths=300), **criterion)
    # The policy is valued exactly where the tables hold it, and else on many paths.
    value = exobench.evaluate(tabled, found.policy, **criterion)
    assert optimum - 3 * value.se - 1e-6 <= value <= 1.01 * optimum + 3 * value.se
    assert not found.is_optimal and found.best.se > 0
    assert all(found.best <= rival.value + found.best.se for rival in found.rivals.values())


def test_a_published_instance_with_lead_time_10():
    # From the logs of Temizöz et al.: base stock 49 costs 5.871, capped base stock 5.269, their
    # network 4.992.
    found = answer(
        exobench.inventory(**SHOP | {"lead_time": 10, "lost_sales_cost": 4, "demand": laws.poisson(5)}), True
    )
    assert found.rivals["best_base_stock"].value == pytest.approx(5.871, rel=0.003)
    assert found.rivals["best_capped_base_stock"].value == pytest.approx(5.269, rel=0.003)
    assert found.rivals["best_capped_base_stock"].parameters["cap"] == 4
    assert found.best == pytest.approx(4.992, rel=0.005)


@pytest.mark.parametrize("tables", [True, False])
def test_a_saved_policy_acts_as_it_did(tables, tmp_path):
    scenario = exobench.inventory(**SHOP | {"horizon": 4}, tables=tables)
    solution = exobench.solve(scenario)
    exobench.save_policy(solution.policy, tmp_path / "best.npz")
    rule = exobench.load_policy(tmp_path / "best.npz")
    assert exobench.evaluate(scenario, rule) == exobench.evaluate(scenario, solution.policy)
    assert exobench.load_policy(tmp_path / "best.npz", scenario)(0, (0, 0)) == solution.policy(0, (0, 0))
    with pytest.raises(exobench.InputError, match=r"saved for the state columns \(stock, in_transit_1\)"):
        exobench.evaluate(exobench.inventory(**SHOP | {"lead_time": 1}), rule)


@pytest.mark.parametrize("content", [b"", b"stage,order\n1,2\n", None])
def test_another_file_is_no_policy(content, tmp_path):
    path = tmp_path / "best.npz"
    np.savez(path, kind=np.array([{}], dtype=object)) if content is None else path.write_bytes(content)
    with pytest.raises(exobench.InputError, match="not a saved policy"):
        exobench.load_policy(path)


def test_the_effective_dimension_is_exact_where_it_is_full_and_else_a_marked_bound():
    wide = {"horizon": 3, "holding_cost": 1, "lost_sales_cost": 4, "demand": laws.uniform(0, 8), "paths": 2}
    for caps in ({}, {"max_order": 2, "max_inventory": 2}):
        exact = exobench.describe(exobench.inventory(**wide, **caps))["effective_dimension"]
        facts = exobench.describe(exobench.inventory(**wide, **caps, tables=False))
        assert (facts.get("effective_dimension"), facts.get("effective_dimension_at_most")) == (
            (9, None) if exact == 9 else (None, 9)
        )
        assert facts["optimal"] is None and facts["baseline"] == "best_policy_found"
