"""The descriptions of runs, in Markdown."""

from tracking.analysis import tuning_findings
from tracking.analysis.leaderboard import Leaderboard
from tracking.publish.contents.names import MOST_TEXT_LENGTH
from tracking.reports.tables import final_table, leaderboard_table
from tracking.reports.tables.table import markdown_text
from tracking.store.manifest import Manifest, PairRecord, TrialRecord


def of_trial(manifest: Manifest, pair: PairRecord, trial: TrialRecord, keys: list[tuple[str, str]]) -> str:
    """`keys` pairs the user's names with their keys in MLflow."""
    point = tuning_findings.described(trial.settings, pair.searched)
    lines = [f"{pair.learner} on {pair.scenario}{f' with {point}' if point else ''}."]
    if trial.estimate is None:
        lines.append(f"Failed: {trial.error}")
    else:
        objective = manifest.scenario(pair.scenario).objective
        lines.append(
            f"Means over {trial.estimate.seeds} {'fresh' if trial is pair.result else 'tuning'} seeds."
        )
        value = "an unbiased estimate of the" if pair.estimated else "the policy's exact"
        lines.append(f"By episode, 'value' is {value} expected {objective} and 'regret' is cumulative.")
        if pair.estimated:
            lines.append("So the regret is an estimate too. The final policy's value is exact.")
    if trial.state == "pruned":
        lines.append("Pruned: it was unlikely to win.")
    if trial is pair.result:
        if as_good := tuning_findings.as_good_range(pair):
            lines.append(f"As good: {as_good}.")
        lines += [f"Warning: {warning}." for warning in tuning_findings.warnings(pair, manifest)]
        if pair.sees_exogenous:
            lines.append("This learner sees the exogenous value x.")
    lines += [f"'{name}' is under the key '{key}'." for name, key in keys if name != key]
    return markdown_text(" ".join(lines))


def of_summary(manifest: Manifest, board: Leaderboard) -> str:
    short = f"{leaderboard_table.markdown(board, manifest)}\nThe report and the tables are under Artifacts."
    whole = f"{short}\n\n{final_table.markdown(manifest)}"
    return whole if len(whole) <= MOST_TEXT_LENGTH else short
