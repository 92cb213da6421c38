"""What a reader must know before trusting a leaderboard. It is printed wherever the leaderboard is."""

import math

from exobench.learners.no_feedback import NoFeedback
from exobench.wording import counted, some_of
from tracking.store.manifest import Manifest

FEW_EPISODES = 30  # with fewer, the first episode alone is over 3% of an improving learner's regret

UNBEATEN_CONTROL = "no learner beats the control that ignores all feedback, so it may not test learning."
# The scenarios of the frozen preset `suite`, by which a copy under another name is recognised too.
SUITE_SCENARIOS = {
    *("inventory-3", "lost-sales-1", "backorder-small", "dual-sourcing-2", "airline-tight", "one-flight"),
    *("hard-unobserved", "inventory-4-censored", "inventory-2-censored", "inventory-wide"),
    *("inventory-lumpy-censored", "inventory-5", "backorder-seasonal", "dual-sourcing-season", "storage-day"),
    *("multi-secretary-10", "perishable-week-censored", "inventory-6", "storage-markov"),
    "perishable-markov-censored",
}
# benchmarks/first_suite.py measures the figures in these sentences.
SUITE_CAVEATS = [
    "In this suite each learner is tuned on the law that it is then tested on, so the place of posterior is "
    "an artefact. With one setting for all 20 scenarios it scores 0.022, not 0.008. With each scenario's "
    "setting chosen on the other 19, it scores 0.041 and comes eighth.",
    "On two of its scenarios a learner that ignores all feedback beats adaptive, because the size of the "
    "table gives the law away.",
    "On perishable-markov-censored, about 1,730 of the regret in 300 episodes cannot be avoided from sales "
    "alone, because the optimal policy sees the last demand.",
]


def leaderboard_caveats(manifest: Manifest) -> list[str]:
    """Return the caveats on the leaderboard of the sweep in `manifest`, each as whole sentences."""
    is_suite = {scenario.name for scenario in manifest.scenarios} >= SUITE_SCENARIOS
    return [
        *manifest.merge_notes,
        *_few_episodes(manifest),
        *_unbeaten_control(manifest),
        *backtest_caveats(manifest),
        *(SUITE_CAVEATS if is_suite else []),
    ]


def left_out_lines(manifest: Manifest) -> list[str]:
    """Return a line for each learner of `manifest` that turned out to need something that scenarios lack."""
    where: dict[tuple[str, str], list[str]] = {}
    for each in manifest.left_out:
        where.setdefault((each.learner, each.reason), []).append(each.scenario)
    return [f"Left out {learner} on {some_of(names)}: {reason}" for (learner, reason), names in where.items()]


def backtest_caveats(manifest: Manifest) -> list[str]:
    """Return what must be said beside the figures of the backtests in `manifest`, if it has any."""
    backtests = [scenario for scenario in manifest.scenarios if scenario.is_backtest]
    if not backtests:
        return []
    ahead = dict.fromkeys(
        scenario.facts["known_ahead"] for scenario in backtests if "known_ahead" in scenario.facts
    )
    shown = [f"Shown to learners in advance: {'; '.join(ahead)}."] if ahead else []
    return ["Recorded sales understate demand wherever the shop sold out.", *shown]


def is_control_unbeaten(manifest: Manifest, scenario: str) -> bool:
    """Return whether, on `scenario`, `manifest` has the control and other learners, none of which beats it.

    To beat it, a learner's mean regret must be lower by two standard errors of the difference.
    """
    controls = {entry["name"] for entry in manifest.sweep["learners"] if entry["learner"] == NoFeedback.name}
    results = {
        pair.learner: pair.result.estimate
        for pair in manifest.pairs_of(scenario)
        if pair.result.estimate and not pair.not_trained and (pair.learner in controls or not pair.is_fixed)
    }
    control = next((results[name] for name in controls if name in results), None)
    others = [result for name, result in results.items() if name not in controls]
    return bool(control and others) and not any(
        control.regret_mean - each.regret_mean > 2 * math.hypot(control.regret_se or 0, each.regret_se or 0)
        for each in others
        if control
    )


def _unbeaten_control(manifest: Manifest) -> list[str]:
    names = [scenario.name for scenario in manifest.scenarios if is_control_unbeaten(manifest, scenario.name)]
    return [f"On {some_of(names, 6)}, {UNBEATEN_CONTROL}"] if names else []


def _few_episodes(manifest: Manifest) -> list[str]:
    short = [
        scenario
        for scenario in manifest.scenarios
        if scenario.episodes < FEW_EPISODES
        and not scenario.periods
        and not all(pair.is_fixed for pair in manifest.pairs_of(scenario.name))
    ]
    if not short:
        return []
    length = counted(max(scenario.episodes for scenario in short), "episode")
    if len({scenario.episodes for scenario in short}) > 1:
        length += " or fewer"
    if len(short) < len(manifest.scenarios):
        length += f" on {some_of([scenario.name for scenario in short])}"
    return [
        f"With only {length}, learners may be ranked largely on their first guess, made before they have "
        f"any data. Run at least {FEW_EPISODES} episodes to compare how they learn."
    ]
