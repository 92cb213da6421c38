"""What one setting, chosen on the tuning scenarios, costs against tuning for each scenario."""

from typing import Any, NamedTuple

from tracking.store.manifest import TUNING_SCENARIOS, Manifest


class TuningCost(NamedTuple):
    """Two entries of one learner on one scenario: with the shared setting, and tuned there."""

    learner: str
    other: str  # the entry that is tuned for each scenario
    scenario: str
    shared_regret: float
    own_regret: float


def tuning_costs(manifest: Manifest) -> list[TuningCost]:
    """Compare, wherever the sweep in `manifest` ran a learner in both ways, with the same search space."""
    definitions = {entry["name"]: _definition(entry) for entry in manifest.sweep["learners"]}
    return [
        TuningCost(pair.learner, other.learner, pair.scenario, shared.regret_mean, own.regret_mean)
        for study in manifest.studies
        for pair in manifest.pairs_of(learner=study.learner)
        for other in manifest.pairs_of(pair.scenario)
        if other.searched and other.tuned_on != TUNING_SCENARIOS
        if definitions[other.learner] == definitions[pair.learner]
        if (shared := pair.result.estimate) and (own := other.result.estimate)
    ]


def _definition(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("name", "tune_on")}
