"""Runs the preset `suite`, or reuses its results, and rewrites the tables of docs/studies/suite.md.

It also measures the three flaws that are printed beside that suite's leaderboard.
"""

from statistics import geometric_mean

import numpy as np

import exobench
import sweeps
import tracking
from benchmarks.pages import Rows, markdown, rewrite
from benchmarks.standings import defeats, leaderboard, not_shown_x
from benchmarks.unavoidable import least_cost_from_sales
from sweeps.spec.plan import load_plan
from tracking.analysis.leaderboard import FLOOR
from tracking.analysis.statistics import difference
from tracking.reports.notebook import ShownResults

POSTERIOR_PARAMETERS = ["prior", "sharpness", "per_stage"]


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def losses(results: ShownResults) -> Rows:
    yield ["Scenario", "Regret of `adaptive`", "Beaten by learners not shown x", "The best that is shown x"]
    for scenario, own, rivals in defeats(results, "adaptive"):
        shown = rivals.regret_mean[rivals.sees_x]
        best_shown = f"`{shown.idxmin()}` {three_digits(shown.min())}" if len(shown) else ""
        yield [f"`{scenario}`", three_digits(own.regret_mean), not_shown_x(rivals, three_digits), best_shown]


def describe_the_top_two(results: ShownResults) -> None:
    match = results.head_to_head.set_index(["learner", "other"]).loc["posterior", "adaptive"]
    print(
        f"posterior has {match.ratio:.2f} of adaptive's regret ({match.low:.2f} to {match.high:.2f}), "
        f"and less on {match.wins} of {match.scenarios} scenarios"
    )


def score_with_less_tuning(
    results: ShownResults, scenarios: dict[str, exobench.Scenario], held_out: bool
) -> None:
    """Score `posterior` with the grid point that is best on all scenarios.

    With `held_out`, each scenario gets the point that is best on all the others.
    """
    random_regret = results.summary.query("learner == 'random'").set_index("scenario").regret_mean
    trials = results.trials.query("learner == 'posterior'")
    regrets = trials.pivot_table("regret_mean", index=POSTERIOR_PARAMETERS, columns="scenario")
    on_the_grid = regrets.dropna()  # refined points were tried on one scenario only
    log_shares = np.log((on_the_grid / random_regret).clip(lower=FLOOR))
    shares = []
    for name, scenario in scenarios.items():
        best = log_shares.drop(columns=[name] if held_out else []).mean(axis=1).idxmin()
        settings = {"prior": float(best[0]), "sharpness": float(best[1]), "per_stage": bool(best[2])}
        run = on_fresh_seeds(results, scenario, "posterior", settings)
        shares.append(max(run.mean() / random_regret[name], FLOOR))
    score = geometric_mean(shares)
    rivals = results.leaderboard.query("rank.notna() and learner != 'posterior'")
    place = 1 + (rivals.score < score).sum()
    tuning = "tuned on the other scenarios" if held_out else "with one setting for all scenarios"
    print(f"posterior, {tuning}: score {score:.4f}, place {place}")


def on_fresh_seeds(
    results: ShownResults, scenario: exobench.Scenario, learner: str, settings: dict | None = None
) -> np.ndarray:
    """The regret of `learner` for each of the seeds that the suite reports."""
    sweep = results.manifest.sweep
    run = exobench.simulate(scenario, learner, settings, episodes=sweep["episodes"], seeds=sweep["seeds"])
    return run.regret[:, -1]


def wins_of_the_control(results: ShownResults, scenarios: dict[str, exobench.Scenario]) -> None:
    """Name the scenarios on which `no-feedback` has less regret than `adaptive`, at 95%."""
    for name, scenario in scenarios.items():
        control = on_fresh_seeds(results, scenario, "no-feedback")
        adaptive = results.curves(name, "adaptive").groupby("seed").regret.last().to_numpy()
        if difference(control, adaptive).verdict == "better":
            print(f"{name}: no-feedback has a regret of {control.mean():.1f}, adaptive {adaptive.mean():.1f}")


def main() -> None:
    results = tracking.load(sweeps.run("suite").folder)
    board = leaderboard(results, lambda row, column: f"{row[column]:.3g}")
    rewrite("docs/studies/suite.md", [markdown(board), markdown(losses(results))], first=1)
    describe_the_top_two(results)
    scenarios = {entry.scenario.name: entry.scenario for entry in load_plan("suite", to_run=False).scenarios}
    for held_out in (False, True):
        score_with_less_tuning(results, scenarios, held_out)
    wins_of_the_control(results, scenarios)
    hidden = scenarios["perishable-markov-censored"]
    gap = least_cost_from_sales(hidden) - exobench.solve(hidden).value
    print(f"{hidden.name}: a regret of {gap * results.manifest.sweep['episodes']:,.0f} cannot be avoided")
