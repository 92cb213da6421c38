"""The solver on the largest published instances, and beside QuantEcon and mdpax, each on one core.

Each contender runs this file in a process of its own. MDPAX_PYTHON names a Python that has mdpax.
"""

import json
import os
import subprocess
import sys
import time

DISCOUNT = 0.99
EPSILON = 3e-4  # the width of the bounds at which ours stops on this instance
MOST_PASSES = 100


def ours(name: str) -> dict:
    import exobench

    criterion = {"discount": DISCOUNT} if name.startswith("perishable") else {"average": True}
    exobench.solve(exobench.scenario("perishable-fifo"), **criterion)  # loads the compiled kernels
    started = time.process_time()
    value = exobench.solve(exobench.scenario(name), **criterion).value
    return {"seconds": time.process_time() - started, "value": value}


def quantecon(name: str) -> dict:
    """By its quickest method. Building its sparse matrix from our tables is not counted."""
    import numpy as np
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    import exobench

    def problem(scenario: exobench.Scenario) -> DiscreteDP:
        model, law = scenario.model, scenario.law.table.ravel()
        states, actions = np.nonzero(model.allowed)
        next_states, rewards = model.tables.outcomes(states, actions)
        rows = np.tile(law, len(states)), next_states.ravel(), np.arange(len(states) + 1) * len(law)
        transitions = sparse.csr_matrix(rows, shape=(len(states), model.n_states))
        transitions.sum_duplicates()
        return DiscreteDP(rewards @ law, transitions, DISCOUNT, states, actions)

    problem(exobench.scenario("perishable-fifo")).modified_policy_iteration()  # compiles
    theirs = problem(exobench.scenario(name))
    started = time.process_time()
    value = -theirs.modified_policy_iteration(epsilon=EPSILON).v[0]
    return {"seconds": time.process_time() - started, "value": value}


def mdpax(max_demand: str) -> dict:
    import jax
    from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
    from mdpax.solvers.value_iteration import ValueIteration

    jax.config.update("jax_enable_x64", True)  # before the problem is built: in float32 it never settles
    started = time.process_time()
    shop = DeMoorSingleProductPerishable(
        max_useful_life=4, lead_time=2, issue_policy="fifo", max_demand=int(max_demand)
    )
    solver = ValueIteration(problem=shop, gamma=DISCOUNT, epsilon=EPSILON, verbose=0)
    state = solver.solve(max_iterations=MOST_PASSES)
    state.policy.block_until_ready()
    assert state.info.iteration < MOST_PASSES, "mdpax did not settle, so its time says nothing"
    return {"seconds": time.process_time() - started, "passes": int(state.info.iteration)}


def measured(*command: str) -> dict:
    """What the command prints as JSON, with its whole process's processor time and peak memory."""
    one_core = {min(os.sched_getaffinity(0))}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=lambda: os.sched_setaffinity(0, one_core)
    ) as process:
        printed, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    result = json.loads(printed)
    whole = {"whole": usage.ru_utime + usage.ru_stime, "gigabytes": usage.ru_maxrss / 1e6}
    return (result[0] if isinstance(result, list) else result) | whole


def main() -> None:
    this = "-m", "benchmarks.solver"
    for name, flags in [("lost-sales-4", ["--average"]), ("perishable-5", ["--discount", str(DISCOUNT)])]:
        alone = measured(sys.executable, *this, "ours", name)
        command = measured(sys.executable, "-m", "sweeps", "solve", name, *flags, "--json")
        print(
            f"{name}: {alone['value']:.4f} in {alone['seconds']:.1f} s; the whole command, with the "
            f"heuristics, {command['whole']:.1f} s and {command['gigabytes']:.2f} GB",
            flush=True,
        )
    contenders = {name: (sys.executable, *this, name, "perishable-4") for name in ("ours", "quantecon")}
    if python := os.environ.get("MDPAX_PYTHON"):
        # Its default has demands up to 100. Ours ends at 27, where the tail is below 1e-8.
        contenders |= {f"mdpax, demand to {most}": (python, *this, "mdpax", most) for most in ("27", "100")}
    else:
        print("mdpax is left out: set MDPAX_PYTHON.")
    results = {}
    for name, command in contenders.items():
        result = results[name] = measured(*command)
        outcome = f"{result['value']:.4f}" if "value" in result else f"{result['passes']} passes"
        print(
            f"perishable-4, {name}: {outcome} in {result['seconds']:.2f} s and {result['gigabytes']:.2f} GB; "
            f"{result['seconds'] / results['ours']['seconds']:.1f}x",
            flush=True,
        )


if __name__ == "__main__":
    print(json.dumps({"ours": ours, "quantecon": quantecon, "mdpax": mdpax}[sys.argv[1]](*sys.argv[2:])))
