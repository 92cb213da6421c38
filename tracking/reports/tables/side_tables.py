"""The smaller tables: who wins on a scenario, tuning, failures and a scenario's facts."""

import shlex
from pathlib import Path

from tracking.analysis import tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.reports.tables.marks import label
from tracking.reports.tables.regret_table import regret_text
from tracking.reports.tables.table import Table, interval, number
from tracking.store.manifest import Manifest, PairRecord, TrialRecord


def facts(scenarios: list[dict]) -> Table:
    """A column for each scenario, from `exobench.describe`."""
    table = Table(["", *(each["name"] for each in scenarios)])
    for key in dict.fromkeys(key for each in scenarios for key in each if key not in ("name", "warnings")):
        values = [each.get(key, "-") for each in scenarios]
        texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
        table.rows.append([key.replace("_", " "), *texts])
    return table


def who_wins(sweep: FinishedSweep, scenario: str) -> tuple[Table, Table]:
    """Each learner against the next best, and every learner against every other."""
    ranked = sorted(sweep.finished_pairs(scenario), key=lambda pair: sweep.regrets(pair).mean())
    labels = {pair.learner: label(pair) for pair in ranked}
    columns, cells = ["Against", "Difference", "95% interval", "P(improvement)", "Verdict"], {}
    for (learner, other), each in sweep.differences[scenario].items():
        verdict = "needs 2 seeds" if each.verdict == "unknown" else each.verdict
        figures = [number(each.mean), interval(each.low, each.high) or "-", f"{each.improvement:.2f}"]
        cells[learner, other] = [labels[other], *figures, verdict]
    ranking = Table(["Learner", "Regret", *columns])
    for pair, following in zip(ranked, [*list(labels)[1:], ""], strict=False):
        against = cells.get((pair.learner, following), [""] * len(columns))
        ranking.rows.append([label(pair), regret_text(pair.result.estimate), *against])
    every_pair = [[labels[learner], *row] for (learner, _), row in cells.items()]
    return ranking, Table(["Learner", *columns], every_pair, text_columns=2)


def searches(manifest: Manifest, scenario: str) -> Table:
    table = Table(["Learner", "Chosen", "As good", "Importance"], text_columns=4)
    for pair in manifest.pairs_of(scenario):
        if pair.searched:
            chosen = tuning_findings.described(pair.result.settings, pair.searched) or "every trial failed"
            shares = sorted(pair.importance.items(), key=lambda each: -each[1])
            importance = ", ".join(f"{name} {share:.0%}" for name, share in shares) or "-"
            table.rows.append([pair.learner, chosen, tuning_findings.as_good_range(pair), importance])
    return table


def shared_settings(manifest: Manifest) -> Table:
    score = "Regret" if manifest.objective == "regret" else "Final gap"
    table = Table(["Learner", "Best across scenarios", f"{score} against tuned", "At worst"], text_columns=4)
    for each in tuning_findings.shared_settings(manifest):
        chosen, worst = (
            tuning_findings.described(each.settings, list(each.settings)),
            number(each.worst_ratio),
        )
        table.rows.append(
            [each.learner, chosen, f"{number(each.ratio)}x", f"{worst}x, on {each.worst_scenario}"]
        )
    return table


def failures(manifest: Manifest, folder: Path) -> Table:
    """`folder` is the way to the results folder from where the reader stands."""
    table = Table(["Scenario", "Learner", "Failed trial", "Cause", "Log", "Repeat it with"], text_columns=6)
    for pair in manifest.pairs:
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
    """A class from a script or a notebook exists only there."""
    if tuning_findings.learner_source(manifest, pair).startswith("__main__:"):
        return f"sweeps.debug({str(folder)!r}, {trial.key!r}, sweep)"
    return f"exobench debug {shlex.quote(str(folder))} {trial.key}"
