"""One backward pass on inventory-1: exobench, plain NumPy, QuantEcon, and the processor's limit."""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

import exobench
from exobench.learners.hf_ucrl import HfUcrl
from exobench.simulation import interact
from exobench.tabular.environment import Environment
from exobench.tabular.planner import Planner
from tests.reference import optimistic_pass

SEEDS, EPISODES, ROUNDS = 64, 500, 7


def medians(work: dict[str, tuple[Callable[[], object], int]]) -> dict[str, float]:
    """Seconds for one call. The contenders take turns, so that a busy moment costs them all alike."""
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(ROUNDS):
        for name, (call, repeats) in work.items():
            started = time.perf_counter()
            for _ in range(repeats):
                call()
            times[name].append((time.perf_counter() - started) / repeats)
    return {name: statistics.median(each) for name, each in times.items()}


def sparse_problem(model: exobench.Model, law: np.ndarray) -> DiscreteDP:
    pairs = model.n_states * model.n_actions
    entries = np.tile(law, pairs), (np.repeat(np.arange(pairs), len(law)), model.next_state.ravel())
    with warnings.catch_warnings(action="ignore"):  # that no discount leaves only finite horizons
        transitions = sparse.csr_matrix(entries, shape=(pairs, model.n_states))
        return DiscreteDP(
            (model.reward @ law).ravel(), transitions, 1, *np.divmod(np.arange(pairs), model.n_actions)
        )


def main() -> None:
    scenario, rng = exobench.scenario("inventory-1"), np.random.default_rng(0)
    model, law = scenario.knowledge.model, scenario.law.table.ravel()
    learner = HfUcrl(scenario.knowledge, EPISODES, rng.spawn(SEEDS), HfUcrl.complete({}))
    environment = Environment(scenario, learner.graph, rng.random((50, SEEDS, model.horizon)))
    list(interact(environment, learner, 50))

    # The plain pass gets the first seed's estimate, unpacked from U D U^T.
    n, regression = len(law), learner.regression
    lower = np.zeros((n, n))
    lower[np.tril_indices(n)] = regression.factor[0, 0, 0, :, 0]
    unit = np.tril(lower, -1) + np.eye(n)
    estimate = regression.theta[0, 0, 0, :, 0].copy(), unit.T @ np.diag(np.diag(lower)) @ unit, learner.beta()
    planner, laws, theirs = (
        Planner(learner.graph, SEEDS),
        np.tile(law, (SEEDS, 1, 1)),
        sparse_problem(model, law),
    )
    square = rng.random((1000, 1000))
    seconds = medians(
        {
            "plain": (lambda: optimistic_pass(model.next_state, model.reward, model.horizon, *estimate), 20),
            "optimistic": (learner.policy, 20),
            "quantecon": (lambda: backward_induction(theirs, model.horizon), 20),
            "greedy": (lambda: planner.greedy(laws), 20),
            "run": (lambda: exobench.simulate(scenario, "hf-ucrl", episodes=EPISODES, seeds=SEEDS), 1),
            "dgemm": (lambda: square @ square, 2),
        }
    )
    plain_value = optimistic_pass(model.next_state, model.reward, model.horizon, *estimate)[1][0, model.start]
    assert np.isclose(regression.planner.values[0, -1, 0], plain_value, rtol=1e-10)
    assert np.isclose(planner.values[0, -1, 0], backward_induction(theirs, model.horizon)[0][0, model.start])

    for what, ours, other in [
        ("optimistic planning", seconds["optimistic"] / SEEDS, "plain"),
        ("planning without a bonus", seconds["greedy"] / SEEDS, "quantecon"),
        ("a whole hf-ucrl episode", seconds["run"] / SEEDS / EPISODES, "plain"),
    ]:
        slower = seconds[other]
        print(f"{what}: {ours * 1e6:.1f} us; {other} pass {slower * 1e6:.0f} us; {slower / ours:.0f}x")
    rate = 2 * len(square) ** 3 / seconds["dgemm"]
    flops = len(learner.graph.row_kind) * (
        n + 2 * n + n * (n - 1) + 3 * n
    )  # psi, the mean, U^T psi, the norm
    limit = flops / rate
    print(f"dgemm: {rate / 1e9:.0f} GFLOP/s, so {flops / 1e6:.2f} MFLOP take {limit * 1e6:.1f} us; ", end="")
    print(f"optimistic planning takes {seconds['optimistic'] / SEEDS / limit:.1f}x that")
