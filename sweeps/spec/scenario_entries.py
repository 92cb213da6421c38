"""An entry under `scenarios`: a built-in name, a change to one, or a problem with its arguments."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from exobench import backtests
from exobench.errors import InputError, unknown
from exobench.limits import require_at_most
from exobench.problems import SCENARIOS
from exobench.scenarios import FEEDBACKS, Scenario
from sweeps.inputs.plugins import Bundle
from sweeps.inputs.reading import errors_prefixed, spelled
from sweeps.inputs.sources import Sources
from sweeps.spec import problem_calls, replay_items, vary
from sweeps.spec.problem_calls import OWN_KEYS, Built
from sweeps.spec.schema import Count, Name, respelled, validated
from sweeps.spec.sweep_file import RUN_KEYS
from tracking.store.files import digest


@dataclass(frozen=True, eq=False)
class ScenarioEntry:
    """One scenario of a sweep, checked and ready to run.

    Attributes:
        scenario: The scenario.
        episodes: The number of episodes, or of updates in a continuing run.
        built_in: Whether it is a named scenario, unchanged.
        settings: Its keys in the sweep file, defaults included, as numbers or text.
        factors: Those of the keys that are varied.
        group: The name of the entry that was varied, or "".
        advice: A sentence to add to the error if it is too large to learn on.
        code: The user's code, if the workers have to run it.
    """

    scenario: Scenario
    episodes: int
    built_in: bool = False
    settings: dict[str, vary.Plain] = dataclasses.field(default_factory=dict)
    factors: list[str] = dataclasses.field(default_factory=list)
    group: str = ""
    advice: str = ""
    code: Bundle | None = None

    @cached_property
    def identity(self) -> str:
        """Text that changes whenever the scenario or its code does. It is part of every trial's key."""
        fingerprint = self.scenario.fingerprint
        return fingerprint if self.code is None else digest(fingerprint, self.code.digest)

    @cached_property
    def history(self) -> "ScenarioEntry":
        """For a backtest, the entry that learners are tuned on. It holds none of the test periods."""
        scenario = backtests.history_only(self.scenario)
        return dataclasses.replace(self, scenario=scenario, episodes=scenario.updates(self.episodes))

    @property
    def nbytes(self) -> int:
        """The size of its tables."""
        return self.scenario.model.tables.nbytes if self.scenario.has_tables else 0


def scenario_entries(
    written: Any, sources: Sources, episodes: int, options: Mapping[str, Any] | None = None
) -> Iterator[ScenarioEntry]:
    """Read one entry under `scenarios`.

    Args:
        written: The entry.
        sources: The sweep's files.
        episodes: The sweep's number of episodes.
        options: Those of the `RUN_KEYS` that stand at the top of the sweep.

    Yields:
        One scenario, or one for each combination of the levels under `vary` and each item of a replay.
    """
    entry, is_varied = _as_keys(written, sources)
    names = set()
    held = 0
    for levels in vary.combinations(entry.pop("vary")) if is_varied else [{}]:
        place = vary.varied_name("with", {key: vary.as_level(levels[key]) for key in levels})
        with errors_prefixed(place) if levels else nullcontext():
            if "name" not in entry and levels.keys() & {"base", "problem"}:
                raise InputError("name must be given, for the scenarios to have one in common.")
            at_levels = entry
            for key, level in levels.items():
                at_levels = vary.with_level(at_levels, key, level)
            for item, keys in replay_items.items_of(at_levels, sources):
                with errors_prefixed(f"item {item['item']}") if item else nullcontext():
                    made = _scenario_entry(keys, levels, item, sources, episodes, options or {})
                if made.scenario.name in names:
                    raise InputError(f"vary gives {made.scenario.name!r} twice. List each level once.")
                names.add(made.scenario.name)
                held += made.nbytes
                require_at_most(
                    "the size of these scenarios in bytes", held, vary.MOST_BYTES, "Use fewer levels."
                )
                yield made


def with_episodes(written: Any, episodes: int, sources: Sources) -> Any:
    """The entry `written` as `--episodes` leaves it: with no number of `episodes` of its own.

    `sources` are the sweep's files.
    """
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
    entry: dict[str, Any],
    levels: dict[str, Any],
    item: dict[str, str],
    sources: Sources,
    episodes: int,
    options: Mapping[str, Any],
) -> ScenarioEntry:
    episodes = validated(Count, entry.get("episodes", episodes), "episodes")
    given = {key: value for key, value in entry.items() if key not in OWN_KEYS}
    source, built = _build(entry, given, sources, episodes, options)
    name = validated(Name, entry.get("name", source.rpartition(":")[2]), "name")
    feedback = spelled(entry.get("feedback", built.scenario.feedback), FEEDBACKS)
    values = built.arguments | {"feedback": feedback}
    values |= {} if built.scenario.periods else {"episodes": episodes}
    known = values | {"base": source}
    factors = {
        key: vary.as_level(known.get(key, level)) for key, level in respelled(levels, known).items()
    } | item
    settings = {key: vary.as_setting(each) for key, each in values.items() if each is not None} | factors
    scenario = dataclasses.replace(built.scenario, name=vary.varied_name(name, factors), feedback=feedback)
    is_named = source in SCENARIOS and not isinstance(entry.get("base"), Scenario) and "problem" not in entry
    is_as_named = (scenario.name, feedback) == (source, built.scenario.feedback)
    unchanged = is_named and is_as_named and not given and not built.arguments.keys() & set(RUN_KEYS)
    group = name if factors else ""
    updates = scenario.updates(episodes)
    return ScenarioEntry(
        scenario, updates, unchanged, settings, list(factors), group, built.advice, built.code
    )


def _build(
    entry: dict[str, Any], given: dict[str, Any], sources: Sources, episodes: int, options: Mapping[str, Any]
) -> tuple[str, Built]:
    """The name of the scenario or problem that the entry starts from, and what it makes of it."""
    only_named = entry.keys() & {"base", "problem", "name"} == {"name"}
    if not only_named and ("base" in entry) == ("problem" in entry):
        raise InputError("give either `base` (a built-in scenario) or `problem`, not both or neither.")
    base = entry.get("name" if only_named else "base")
    if isinstance(base, Scenario):
        return base.name, problem_calls.from_scenario(base, given, sources, options)
    if "problem" in entry:
        problem = problem_calls.find_problem(entry["problem"])
        preset = {}
        source = problem_name = problem_calls.name_of(problem)
    else:
        if (source := spelled(validated(str, base, "base"), SCENARIOS)) not in SCENARIOS:
            hint = " For your own, add `problem:`." if only_named else ""
            raise InputError(f"{unknown('scenario', source, SCENARIOS)}{hint}")
        preset = dict(SCENARIOS[source])
        problem = problem_name = preset.pop("problem")
    built = problem_calls.build(problem, preset, given, sources, episodes, options)
    return source, built._replace(arguments={"problem": problem_name} | built.arguments)
