"""The tables beside the final one: regret, tuning, failures and a scenario's facts."""

from tracking.analysis import tuning_findings
from tracking.reports.tables.final_table import marked
from tracking.reports.tables.table import Table, number, with_error
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord


def label(pair: PairRecord) -> str:
    return marked(pair.learner, pair.sees_exogenous)


def facts(scenarios: list[dict]) -> Table:
    """A column for each scenario, from `exobench.describe`."""
    table = Table(["", *(each["name"] for each in scenarios)])
    for key in dict.fromkeys(key for each in scenarios for key in each if key != "name"):
        values = [each.get(key, "-") for each in scenarios]
        texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
        table.rows.append([key.replace("_", " "), *texts])
    return table


def regret(manifest: Manifest, scenario: ScenarioRecord) -> dict[str, list[str]]:
    """For each learner that finished, best first: its label and its regret."""
    finished = [
        (pair, pair.result.estimate) for pair in manifest.pairs_of(scenario.name) if pair.result.estimate
    ]
    return {
        pair.learner: [label(pair), with_error(result.regret_mean, result.regret_se, 2)]
        for pair, result in sorted(finished, key=lambda each: each[1].regret_mean)
    }


def searches(manifest: Manifest, scenario: str | None = None) -> Table:
    table = Table(["Scenario", "Learner", "Chosen", "As good", "Warning"], text_columns=5)
    for pair in manifest.pairs_of(scenario):
        if pair.searched:
            chosen = tuning_findings.described(pair.result.settings, pair.searched) or "every trial failed"
            verdict = [chosen, tuning_findings.as_good_range(pair), "; ".join(tuning_findings.warnings(pair))]
            table.rows.append([pair.scenario, pair.learner, *verdict])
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


def failures(manifest: Manifest) -> Table:
    table = Table(["Scenario", "Learner", "Failed trial", "Cause"], text_columns=4)
    for pair in manifest.pairs:
        for trial in pair.failures:
            which = (
                "evaluation"
                if trial is pair.result
                else tuning_findings.described(trial.settings, pair.searched)
            )
            table.rows.append([pair.scenario, pair.learner, which, trial.error])
    return table
