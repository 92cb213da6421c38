"""Matching a sweep's learners with its scenarios: which pairs run, and what each is tuned on."""

from collections import defaultdict
from itertools import product

from exobench.errors import NotApplicable
from exobench.limits import TooLarge
from exobench.simulation import check_pair
from exobench.wording import some_of
from sweeps.inputs.reading import errors_prefixed
from sweeps.spec.learner_entries import LearnerEntry
from sweeps.spec.pair import Pair
from sweeps.spec.scenario_entries import ScenarioEntry
from sweeps.spec.study import Study, points_to_check
from sweeps.spec.sweep_file import SweepFile


def plan_studies(
    scenarios: list[ScenarioEntry],
    tuning_scenarios: list[ScenarioEntry],
    learners: list[LearnerEntry],
    sweep: SweepFile,
    notes: list[str],
) -> list[Study]:
    """Plan the searches of a sweep.

    Args:
        scenarios: Those that are reported.
        tuning_scenarios: Those on which each learner is tuned once. Without any, it is tuned for each
            scenario.
        learners: The learners.
        sweep: The sweep's options.
        notes: Gets a line for each learner that is left out somewhere.

    Returns:
        The studies. Those of single pairs come first, in the order of the scenarios.
    """
    sharing = [each for each in learners if tuning_scenarios and each.axes and not each.is_tuned_on_each]
    tests = _suitable_pairs(scenarios, learners, sweep, notes)
    tuning = _suitable_pairs(tuning_scenarios, sharing, sweep, [])
    names = {learner.name for learner in sharing}
    studies = [_own_study(pair) for pair in tests if pair.learner.name not in names]
    for learner in sharing:
        own_tuning, own_tests = (
            tuple(pair for pair in pairs if pair.learner is learner) for pairs in (tuning, tests)
        )
        if own_tuning and own_tests:
            studies.append(Study(own_tuning, own_tests, is_shared=True))
        elif own_tests:
            notes.append(
                f"Left out {learner.name}: it suits none of the tuning scenarios. Add one that it does."
            )
    laws = {entry.scenario.law.fingerprint: entry.scenario.name for entry in tuning_scenarios}
    if shared := [entry.scenario.name for entry in scenarios if entry.scenario.law.fingerprint in laws]:
        notes.append(
            f"Warning: a tuning scenario has the law of {some_of(shared)}, which flatters tuned learners."
        )
    return studies


def _own_study(pair: Pair) -> Study:
    if not pair.learner.axes:
        return Study((), (pair,))
    is_backtest = pair.scenario.law.is_recorded
    return Study((Pair(pair.entry.history, pair.learner, pair.sweep) if is_backtest else pair,), (pair,))


def _suitable_pairs(
    scenarios: list[ScenarioEntry], learners: list[LearnerEntry], sweep: SweepFile, notes: list[str]
) -> list[Pair]:
    points = {learner.name: points_to_check(learner, sweep.search) for learner in learners}
    pairs = []
    left_out = defaultdict(list)
    for entry, learner in product(scenarios, learners):
        place = f"{learner.name} on {entry.scenario.name}"
        try:
            with errors_prefixed(place):
                for point in points[learner.name]:
                    check_pair(entry.scenario, learner.learner_class, entry.episodes, learner.settings(point))
        except NotApplicable as reason:
            left_out[learner.name, str(reason).removeprefix(place)].append(entry.scenario.name)
        except TooLarge as error:
            raise TooLarge(f"{error}{entry.advice}") from None
        else:
            pairs.append(Pair(entry, learner, sweep))
    notes += [f"Left out {name} on {some_of(where)}{why}" for (name, why), where in left_out.items()]
    return pairs
