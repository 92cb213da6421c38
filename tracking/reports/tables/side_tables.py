"""The smaller tables: who wins on a scenario, tuning, failures and a scenario's facts."""

import shlex
from itertools import pairwise
from pathlib import Path

from tracking.analysis import shared_tuning, tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.tuning_findings import number
from tracking.reports.tables import regret_table, scenario_tables, tuning_table
from tracking.reports.tables.marks import label
from tracking.reports.tables.table import Table, interval
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

TUNING_COSTS = (
    "Regret with the one setting from the tuning scenarios, and with a setting tuned on the scenario itself."
)


def facts(scenarios: list[dict]) -> Table:
    """Return a table with a column for each of `scenarios`, which are as `exobench.describe` gives them."""
    table = Table(["", *(each["name"] for each in scenarios)])
    scenarios = [_with_errors(each) for each in scenarios]
    for key in dict.fromkeys(key for each in scenarios for key in each if key not in ("name", "warnings")):
        values = [each.get(key, "-") for each in scenarios]
        texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
        table.rows.append([key.replace("_", " "), *texts])
    return table


def _with_errors(facts: dict) -> dict:
    """`facts` in which a simulated value is text that includes its standard error."""
    errors = facts.get("errors", {})
    errors = errors | {"baseline_value": errors.get(facts.get("baseline"))}
    return {
        key: "unknown" if value is None else f"{value:.6g} ± {errors[key]:.2g}" if errors.get(key) else value
        for key, value in facts.items()
        if not isinstance(value, dict)
    }


def tuning_costs(manifest: Manifest) -> Table:
    """Return the table that `TUNING_COSTS` describes. It has rows only if `manifest` ran both ways."""
    table = Table(["Learner", "Scenario", "One setting", "Tuned there", "Difference"], text_columns=2)
    for each in shared_tuning.tuning_costs(manifest):
        regrets = each.shared_regret, each.own_regret, each.shared_regret - each.own_regret
        table.rows.append([each.learner, each.scenario, *map(number, regrets)])
    return table


def who_wins(sweep: FinishedSweep, scenario: str) -> tuple[Table, Table]:
    """Return two tables for one `scenario` of `sweep`: each learner against the next, and against all."""
    ranked = sorted(sweep.comparable_pairs(scenario), key=lambda pair: sweep.regrets(pair).mean())
    labels = {pair.learner: label(pair) for pair in ranked}
    columns = ["Against", "Difference", "95% interval", "P(improvement)", "Verdict"]
    cells = {}
    for (learner, other), each in sweep.differences[scenario].items():
        verdict = "needs 2 seeds" if each.verdict == "unknown" else each.verdict
        figures = [number(each.mean), interval(each.low, each.high) or "-", f"{each.improvement:.2f}"]
        cells[learner, other] = [labels[other], *figures, verdict]
    ranking = Table(["Learner", "Regret", *columns])
    shown = [*ranked, *(pair for pair in sweep.finished_pairs(scenario) if pair.not_trained)]
    regrets = scenario_tables.cells([regret_table.learner_entry(pair) for pair in shown])
    next_best = dict(pairwise(labels))
    for pair, regret in zip(shown, regrets, strict=True):
        against = cells.get((pair.learner, next_best.get(pair.learner, "")), [""] * len(columns))
        ranking.rows.append([label(pair), regret, *against])
    every_pair = [[labels[learner], *row] for (learner, _), row in cells.items()]
    return ranking, Table(["Learner", *columns], every_pair, text_columns=2)


def searches(manifest: Manifest, scenario: str) -> Table:
    """Return what tuning found for each learner on one `scenario` of the sweep in `manifest`."""
    table = Table(["Learner", "Chosen", "As good", "Importance"], text_columns=4)
    for pair in manifest.pairs_of(scenario):
        if pair.searched:
            chosen = tuning_table.chosen(pair)
            shares = sorted(pair.importance.items(), key=lambda each: -each[1])
            importance = ", ".join(f"{name} {share:.0%}" for name, share in shares) or "-"
            table.rows.append([label(pair), chosen, tuning_findings.as_good_range(pair), importance])
    return table


def shared_settings(manifest: Manifest) -> Table:
    """Return the one setting of each learner in `manifest` that does best over all scenarios."""
    score = "Regret" if manifest.objective == "regret" else "Final gap"
    table = Table(["Learner", "Best across scenarios", f"{score} against tuned", "At worst"], text_columns=4)
    for each in tuning_findings.shared_settings(manifest):
        chosen = tuning_findings.described(each.settings, list(each.settings))
        worst = number(each.worst_ratio)
        table.rows.append(
            [each.learner, chosen, f"{number(each.ratio)}x", f"{worst}x, on {each.worst_scenario}"]
        )
    return table


def failures(manifest: Manifest, folder: Path) -> Table:
    """List the failed trials.

    Args:
        manifest: The sweep.
        folder: The path to the results folder that the reader would type.

    Returns:
        A row for each, with its cause, its log and the command that repeats it.
    """
    table = Table(["Scenario", "Learner", "Failed trial", "Cause", "Log", "Repeat it with"], text_columns=6)
    for pair in manifest.searches:
        for trial in pair.failures:
            which = (
                "evaluation"
                if trial is pair.result
                else tuning_findings.described(trial.settings, pair.searched)
            )
            log = str(folder / trial.log) if trial.log else ""
            table.rows.append(
                [pair.scenario, pair.learner, which, trial.error, log, _repeat(manifest, pair, trial, folder)]
            )
    return table


def _repeat(manifest: Manifest, pair: PairRecord, trial: TrialRecord, folder: Path) -> str:
    """How to repeat a trial. A class defined in a script or notebook can only be debugged from there."""
    if tuning_findings.learner_source(manifest, pair).startswith("__main__:"):
        return f"sweeps.debug({str(folder)!r}, {trial.key!r}, sweep)"
    return f"exobench debug {shlex.quote(str(folder))} {trial.key}"
