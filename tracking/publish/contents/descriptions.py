"""The descriptions of runs, in MLflow's Markdown."""

from exobench.wording import some_of
from tracking.analysis import tuning_findings
from tracking.analysis.caveats import backtest_caveats
from tracking.analysis.leaderboard import Leaderboard
from tracking.analysis.references import baseline_in_words
from tracking.publish.contents.markdown import from_standard, plain_text
from tracking.publish.stores.base import MAX_TAG_LENGTH
from tracking.reports.tables import final_table, leaderboard_table
from tracking.store.manifest import TUNING_SCENARIOS, Manifest, PairRecord, TrialRecord


def of_trial(manifest: Manifest, pair: PairRecord, trial: TrialRecord, keys: list[tuple[str, str]]) -> str:
    """Describe a result or a tuning trial.

    Args:
        manifest: The sweep.
        pair: The scenario and the learner.
        trial: The pair's result, or one of its tuning trials.
        keys: The names of the learner's parameters and logged curves, each with its key in MLflow.

    Returns:
        One paragraph that says what ran, what the numbers mean, and any warnings.
    """
    settings = tuning_findings.described(trial.settings, pair.searched or pair.shared)
    sentences = [f"{pair.learner} on {pair.scenario}{f' with {settings}' if settings else ''}."]
    if trial.estimate is None:
        sentences.append(f"Failed: {trial.error}")
    else:
        sentences += _meaning(manifest, pair, trial, trial.estimate.seeds)
    if trial.state == "pruned":
        sentences.append("It was pruned, because it was unlikely to win.")
    if trial is pair.result and (as_good := tuning_findings.as_good_range(pair)):
        sentences.append(f"Settings that are statistically as good: {as_good}.")
    sentences += [f"Warning: {warning}." for warning in warnings(manifest, pair, trial)]
    if trial is pair.result and pair.sees_exogenous:
        sentences.append("This learner sees the exogenous value x.")
    sentences += [f"'{name}' is under the key '{key}'." for name, key in keys if name != key]
    return plain_text(" ".join(sentences))


def _meaning(manifest: Manifest, pair: PairRecord, trial: TrialRecord, seeds: int) -> list[str]:
    """What the numbers of a finished trial are."""
    scenario = manifest.scenario(pair.scenario)
    is_study = pair.scenario == TUNING_SCENARIOS
    sentences = [
        f"Means over {seeds} {'fresh' if trial is pair.result and not is_study else 'tuning'} seeds."
    ]
    if is_study:
        names = some_of([each.name for each in manifest.tuning_scenarios], 6)
        return [*sentences, f"'regret_mean' is the leaderboard's score on {names}."]
    if pair.tuned_on == "history" and trial is not pair.result:
        return [*sentences, "It ran on the later half of the history, and never saw a test period."]
    if scenario.is_backtest:
        value = "the realised"
    else:
        is_exact = scenario.is_scored_exactly and not pair.estimated
        value = "the policy's exact expected" if is_exact else "an unbiased estimate of the expected"
    sentences.append(
        f"By {scenario.unit}, 'value' is {value} {scenario.objective} and 'regret' is cumulative."
    )
    if scenario.has_signed_regret:
        sentences.append(f"Regret is measured against {baseline_in_words(scenario)}.")
    if pair.estimated and scenario.is_scored_exactly:
        sentences.append("So the regret is an estimate too. The final policy's value is exact.")
    if pair.shared:
        sentences.append("These settings were chosen on the tuning scenarios.")
    if scenario.is_backtest:
        sentences += ["Standard errors come from blocks of time.", *backtest_caveats(manifest)]
    return sentences


def warnings(manifest: Manifest, pair: PairRecord, trial: TrialRecord) -> list[str]:
    """Return the caveats of `trial`, which is the result or a tuning trial of `pair` in `manifest`."""
    found = tuning_findings.warnings(pair, manifest) if trial is pair.result else []
    if trial.not_trained and not any(trial.not_trained in warning for warning in found):
        found.insert(0, f"not trained here, so its regret means nothing: it {trial.not_trained}")
    return found


def of_summary(manifest: Manifest, boards: list[Leaderboard]) -> str:
    """Describe the summary run by the leaderboards `boards`, and the final table of `manifest` if it fits."""
    leaderboard = from_standard(leaderboard_table.markdown(boards, manifest))
    short = f"{leaderboard}\nThe report and the tables are under Artifacts."
    full = f"{short}\n\n{from_standard(final_table.markdown(manifest))}"
    return full if len(full) <= MAX_TAG_LENGTH else short
