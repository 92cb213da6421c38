"""An entry under `scenarios`: a built-in name, a change to one, or a problem with its arguments."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

from exobench.errors import InputError, unknown
from exobench.limits import require_at_most
from exobench.problems import SCENARIOS
from exobench.scenarios import FEEDBACKS, Scenario
from sweeps.inputs.reading import errors_prefixed, spelled
from sweeps.inputs.sources import Sources
from sweeps.spec import problem_calls, vary
from sweeps.spec.problem_calls import OWN_KEYS, Built
from sweeps.spec.schema import Count, Name, respelled, validated


class ScenarioEntry(NamedTuple):
    scenario: Scenario
    episodes: int
    built_in: bool
    settings: dict[str, vary.Plain]
    factors: list[str]  # the keys of `settings` that are varied
    group: str  # the name of the entry that was varied, or ""
    advice: str  # for when it is too large to learn on


def scenario_entries(written: Any, sources: Sources, episodes: int) -> Iterator[ScenarioEntry]:
    """One scenario, or with `vary` one for each combination of levels."""
    entry, is_varied = _as_keys(written, sources)
    if not is_varied:
        yield _scenario_entry(entry, {}, sources, episodes)
        return
    names, held = set(), 0
    for levels in vary.combinations(entry.pop("vary")):
        with errors_prefixed(vary.varied_name("with", {key: vary.as_level(levels[key]) for key in levels})):
            varied = _scenario_entry(entry, levels, sources, episodes)
        if varied.scenario.name in names:
            raise InputError(f"vary gives {varied.scenario.name!r} twice. List each level once.")
        names.add(varied.scenario.name)
        held += varied.scenario.model.tables.nbytes
        require_at_most("the size of these scenarios in bytes", held, vary.MOST_BYTES, "Use fewer levels.")
        yield varied


def with_episodes(written: Any, episodes: int, sources: Sources) -> Any:
    """The entry as `--episodes` leaves it: with no number of episodes of its own."""
    if not isinstance(written, dict):
        return written
    entry, is_varied = _as_keys(written, sources)
    entry.pop("episodes", None)
    if is_varied and isinstance(entry["vary"], dict) and "episodes" in entry["vary"]:
        entry["vary"] = entry["vary"] | {"episodes": [episodes]}
    return entry


def _as_keys(written: Any, sources: Sources) -> tuple[dict[str, Any], bool]:
    """The entry with our keys in our spelling, and whether it is varied. A user's arguments stay theirs."""
    if isinstance(written, str | Scenario):
        return {"base": written}, False
    if not isinstance(written, dict):
        raise InputError(f"{written!r} is no scenario. Give a built-in one's name, or keys with values.")
    ours = [*OWN_KEYS, "vary"]
    in_doubt = [key for key in written if key not in OWN_KEYS and spelled(key, ours) in ours]
    problem = written.get(spelled("problem", written))
    theirs = problem_calls.users_parameters(problem, written, sources) if in_doubt and problem else {}
    if problem_calls.takes_any_key(theirs):
        kept = [key for key in in_doubt if key != "vary" or key in theirs or not vary.is_grid(written[key])]
    else:
        kept = [key for key in in_doubt if key in theirs]
    entry = respelled(written, [*ours, *kept])
    is_varied = "vary" in entry and "vary" not in kept
    if is_varied and isinstance(entry["vary"], dict):
        entry["vary"] = respelled(entry["vary"], [*OWN_KEYS, *entry, *theirs])
    return entry, is_varied


def _scenario_entry(
    entry: dict[str, Any], levels: dict[str, Any], sources: Sources, episodes: int
) -> ScenarioEntry:
    if "name" not in entry and levels.keys() & {"base", "problem"}:
        raise InputError("name must be given, for the scenarios to have one in common.")
    for key, level in levels.items():
        entry = vary.with_level(entry, key, level)
    episodes = validated(Count, entry.get("episodes", episodes), "episodes")
    given = {key: value for key, value in entry.items() if key not in OWN_KEYS}
    source, built = _build(entry, given, sources, episodes)
    name = validated(Name, entry.get("name", source.rpartition(":")[2]), "name")
    feedback = spelled(entry.get("feedback", built.scenario.feedback), FEEDBACKS)

    values = built.arguments | {"feedback": feedback, "episodes": episodes}
    known = values | {"base": source}
    factors = {key: vary.as_level(known.get(key, level)) for key, level in respelled(levels, known).items()}
    settings = {key: vary.as_setting(each) for key, each in values.items() if each is not None} | factors
    scenario = dataclasses.replace(built.scenario, name=vary.varied_name(name, factors), feedback=feedback)
    is_named = source in SCENARIOS and not isinstance(entry.get("base"), Scenario) and "problem" not in entry
    unchanged = is_named and not given and (scenario.name, feedback) == (source, built.scenario.feedback)
    group = name if factors else ""
    return ScenarioEntry(scenario, episodes, unchanged, settings, list(factors), group, built.advice)


def _build(
    entry: dict[str, Any], given: dict[str, Any], sources: Sources, episodes: int
) -> tuple[str, Built]:
    """The name of the scenario or problem that the entry starts from, and what it makes of it."""
    only_named = entry.keys() & {"base", "problem", "name"} == {"name"}
    if not only_named and ("base" in entry) == ("problem" in entry):
        raise InputError("give either `base` (a built-in scenario) or `problem`, not both or neither.")
    base = entry.get("name" if only_named else "base")
    if isinstance(base, Scenario):
        if given:
            fix = "Give the function that builds it as `problem`."
            raise InputError(f"a Scenario is built already, so {next(iter(given))} cannot change. {fix}")
        return base.name, Built(base, {"horizon": base.model.horizon})
    if "problem" in entry:
        problem, preset = problem_calls.find_problem(entry["problem"]), {}
        source = problem_name = problem_calls.name_of(problem)
    else:
        if (source := spelled(validated(str, base, "base"), SCENARIOS)) not in SCENARIOS:
            hint = " For your own, add `problem:`." if only_named else ""
            raise InputError(f"{unknown('scenario', source, SCENARIOS)}{hint}")
        preset = dict(SCENARIOS[source])
        problem = problem_name = preset.pop("problem")
    built = problem_calls.build(problem, preset, given, sources, episodes)
    return source, built._replace(arguments={"problem": problem_name} | built.arguments)
