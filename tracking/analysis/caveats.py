"""What a reader must know before trusting a leaderboard. It is printed wherever the leaderboard is."""

from exobench.wording import counted, some_of
from tracking.store.manifest import Manifest

FEW_EPISODES = 30  # with fewer, the first episode alone is over 3% of an improving learner's regret

# The scenarios of the frozen preset `suite`, by which a copy under another name is recognised too.
SUITE_SCENARIOS = {
    *("inventory-3", "lost-sales-1", "backorder-small", "dual-sourcing-2", "airline-tight", "one-flight"),
    *("hard-unobserved", "inventory-4-censored", "inventory-2-censored", "inventory-wide"),
    *("inventory-lumpy-censored", "inventory-5", "backorder-seasonal", "dual-sourcing-season", "storage-day"),
    *("multi-secretary-10", "perishable-week-censored", "inventory-6", "storage-markov"),
    "perishable-markov-censored",
}
SUITE_CAVEATS = [
    "In this suite each learner is tuned on the law that it is then tested on, so the place of posterior is "
    "an artefact: tuned on the other 19 scenarios it scored 0.022, not 0.008, and came fourth.",
    "On three of its scenarios a learner that ignores all feedback beats adaptive, because the size of the "
    "table gives the law away.",
    "On perishable-markov-censored, about 1,730 of the regret in 300 episodes cannot be avoided from sales "
    "alone, because the optimal policy sees the last demand.",
]


def leaderboard_caveats(manifest: Manifest) -> list[str]:
    """Return the caveats on the leaderboard of the sweep in `manifest`, each as whole sentences."""
    is_suite = {scenario.name for scenario in manifest.scenarios} >= SUITE_SCENARIOS
    return [*_few_episodes(manifest), *(SUITE_CAVEATS if is_suite else [])]


def _few_episodes(manifest: Manifest) -> list[str]:
    short = [scenario for scenario in manifest.scenarios if scenario.episodes < FEW_EPISODES]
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
