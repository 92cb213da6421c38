"""Joining finished results folders into a new one. It runs no learner, and changes nothing that it reads."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import exobench
from exobench.errors import InputError, unknown
from exobench.wording import some_of
from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.publish.destinations import tracking_address
from tracking.publish.publisher import Publisher
from tracking.reports.html_report import write_report
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import LeftOut, Manifest, PairRecord, ScenarioRecord

Place = str | PathLike[str]
Named = TypeVar("Named", PairRecord, LeftOut)
INCIDENTAL_KEYS = ("learner", "name", "files", "timeout", "resources")  # of an entry; they change no result


@dataclass
class _Source:
    """One of the folders to be merged, with the names that its learners and scenarios get."""

    shown: str  # its path, as the user gave it
    sweep: FinishedSweep
    learners: dict[str, str] = field(default_factory=dict)
    scenarios: dict[str, str] = field(default_factory=dict)

    @property
    def manifest(self) -> Manifest:
        return self.sweep.manifest

    def renamed(self, record: Named) -> Named:
        names = {
            "scenario": self.scenarios.get(record.scenario, record.scenario),
            "learner": self.learners[record.learner],
        }
        return record.model_copy(update=names | {"id": files.digest(record.id, names)})


def merge(
    folders: Sequence[Place],
    out: Place,
    rename: Mapping[Place, Mapping[str, str]] | None = None,
    tracking_uri: str | None = None,
) -> list[str]:
    """Join results folders, as `exobench merge` does.

    Args:
        folders: Two or more finished results folders.
        out: The new folder. It gets one leaderboard, report and MLflow experiment.
        rename: For a folder, new names for some of its learners, as in `{"old/run": {"Mine": "Mine-v1"}}`.
        tracking_uri: An MLflow server. By default the new folder gets a database of its own.

    Returns:
        Warnings about what cannot be compared.
    """
    if len({Folder(each).path.resolve() for each in folders}) < 2:
        raise InputError("give at least two different results folders to merge.")
    sources = [_Source(str(each), FinishedSweep(each)) for each in folders]
    target = Folder(out)
    _check_target(target, sources)
    _name_learners(sources, rename or {})
    notes = _name_scenarios(sources)
    manifest, copies = _joined(sources, target.path.name, notes)
    with target.claimed(), Publisher(target, tracking_address(tracking_uri)) as publisher:
        for name, path in copies.items():
            target.write(name, path.read_bytes())
        target.finish(manifest)
        publisher.begin(manifest)
        write_report(FinishedSweep(target.path))
        published = publisher.finish()
    return [*notes, *filter(None, [published.message])]


def _check_target(target: Folder, sources: list[_Source]) -> None:
    if any(target.path.resolve().is_relative_to(source.sweep.folder.path.resolve()) for source in sources):
        raise InputError(
            f"{target.path} is, or lies in, a folder that is to be merged. Give --out a new folder."
        )
    if target.path.is_file() or (target.path.exists() and any(target.path.iterdir())):
        raise InputError(f"{target.path} is not empty. Give --out a new folder.")


def _name_learners(sources: list[_Source], rename: Mapping[Place, Mapping[str, str]]) -> None:
    """Apply `rename`, and refuse two different learners of one name."""
    wanted = {Folder(place).path.resolve(): names for place, names in rename.items()}
    if strangers := wanted.keys() - {source.sweep.folder.path.resolve() for source in sources}:
        raise InputError(f"--rename names {strangers.pop()}, which is not one of the folders to merge.")
    seen: dict[str, tuple[_Source, dict[str, Any]]] = {}
    for source in sources:
        names = wanted.get(source.sweep.folder.path.resolve(), {})
        if missing := [name for name in names if name not in source.manifest.learners]:
            raise unknown(f"learner in {source.shown}", missing[0], source.manifest.learners)
        for entry in source.manifest.sweep["learners"]:
            name = source.learners[entry["name"]] = names.get(entry["name"], entry["name"])
            first, first_entry = seen.setdefault(name, (source, entry))
            if first_entry is not entry and (cause := _difference(first, first_entry, source, entry)):
                raise InputError(
                    f"{first.shown} and {source.shown} each have a learner called {name!r}, and {cause}. "
                    f'Keep both with --rename "{source.shown}:{entry["name"]}={name}-2".'
                )


def _difference(one: _Source, one_entry: dict[str, Any], other: _Source, other_entry: dict[str, Any]) -> str:
    """How two learners differ, or "" if they are the same."""
    if one is other:
        return "they are two entries of one sweep"
    both = [(one, one_entry), (other, other_entry)]
    identities = [source.manifest.learner_code.get(entry["name"]) for source, entry in both]
    if None in identities:
        identities = [_released_identity(source, entry) for source, entry in both]
    settings = [{key: entry[key] for key in entry if key not in INCIDENTAL_KEYS} for _, entry in both]
    tuned_on = [
        [each.fingerprint for each in source.manifest.tuning_scenarios]
        if any(study.learner == entry["name"] for study in source.manifest.studies)
        else []
        for source, entry in both
    ]
    causes: dict[str, list[Any]] = {
        "their code differs": identities,
        "their parameters differ": settings,
        "they were tuned on different scenarios": tuned_on,
    }
    return next((cause for cause, (first, second) in causes.items() if first != second), "")


def _released_identity(source: _Source, entry: dict[str, Any]) -> str:
    """Release 0.1.0 stored no hash of a learner's code, so compare its revision or its recorded file."""
    file, _, attribute = entry["learner"].rpartition(":")
    if not file:
        return source.manifest.learner_code.get(entry["name"], f"{attribute}/1")
    path = (source.sweep.folder.path / source.manifest.sweep_file).parent / file
    is_recorded = path.resolve().is_relative_to(source.sweep.folder.path.resolve()) and path.is_file()
    return attribute + (hashlib.sha256(path.read_bytes()).hexdigest() if is_recorded else source.shown)


def _name_scenarios(sources: list[_Source]) -> list[str]:
    """Give different scenarios of one name a name each, and return a note for each such name."""
    versions: dict[str, list[tuple[str, int]]] = {}
    notes = []
    for source in sources:
        for scenario in source.manifest.scenarios:
            known = versions.setdefault(scenario.name, [])
            version = scenario.fingerprint, scenario.episodes
            if version not in known:
                known.append(version)
            number = known.index(version) + 1
            name = source.scenarios[scenario.name] = scenario.name + (
                f" (version {number})" if number > 1 else ""
            )
            if number > 1:
                cause = (
                    "has another number of episodes" if version[0] == known[0][0] else "is another problem"
                )
                notes.append(f"{scenario.name} in {source.shown} {cause}, so it is kept apart as {name!r}.")
    return notes


def _joined(sources: list[_Source], name: str, notes: list[str]) -> tuple[Manifest, dict[str, Path]]:
    """The new manifest, and the files to copy by their new paths. It adds to `notes`."""
    first = sources[0].manifest
    seeds = min(source.manifest.seeds for source in sources)
    copies: dict[str, Path] = {}
    scenarios: dict[str, ScenarioRecord] = {}
    learners: dict[str, dict[str, Any]] = {}
    searches: dict[tuple[str, str], PairRecord] = {}
    left_out: dict[tuple[str, str], LeftOut] = {}
    for number, source in enumerate(sources, start=1):
        manifest = source.manifest
        folder = source.sweep.folder
        for entry in manifest.sweep["learners"]:
            learners.setdefault(
                source.learners[entry["name"]], entry | {"name": source.learners[entry["name"]]}
            )
        for scenario in manifest.scenarios:
            new_name = source.scenarios[scenario.name]
            changes = {"name": new_name, "facts": scenario.facts | {"name": new_name}}
            apart = (
                {} if new_name == scenario.name else changes | {"factors": [], "group": "", "built_in": False}
            )
            scenarios.setdefault(new_name, scenario.model_copy(update=apart))
            copies.setdefault(
                f"scenarios/{files.slug(scenario.key)}.npz", folder.scenario_file(files.slug(scenario.key))
            )
        for record in manifest.searches:
            pair = source.renamed(record)
            kept = searches.setdefault((pair.scenario, pair.learner), pair)
            if kept is not pair and pair.result.estimate and not kept.result.estimate:
                kept = searches[pair.scenario, pair.learner] = pair
            if kept is pair:
                _cut_to_seeds(source, pair, record in manifest.studies, seeds)
                copies |= _trial_files(folder, pair, record in manifest.studies)
        left_out |= {(each.scenario, each.learner): each for each in map(source.renamed, manifest.left_out)}
        inside = [each for each in manifest.record if _is_inside(folder, each)]
        copies |= {f"record/{number}/{each.removeprefix('record/')}": folder.path / each for each in inside}
    if missing := [
        path for name, path in copies.items() if name.startswith("scenarios") and not path.is_file()
    ]:
        raise InputError(f"{missing[0]} is missing. Run that sweep again, which restores it.")
    pairs = [
        searches[key]
        for scenario in scenarios
        for learner in learners
        if (key := (scenario, learner)) in searches
    ]
    studies = [search for (scenario, _), search in searches.items() if scenario not in scenarios]
    absent = [each for key, each in left_out.items() if key not in searches]
    notes += _what_differs(sources, list(scenarios), pairs, seeds)
    reports = [source.manifest.sweep.get("report", {}) for source in sources]
    merged = Manifest(
        name=name,
        seeds=seeds,
        seed=first.seed,
        objective=first.objective,
        sweep={"name": name, "learners": list(learners.values()), "report": _joined_report(reports)},
        sweep_file="",
        record=sorted(each for each in copies if each.startswith("record/")),
        versions=first.versions,
        written_by=exobench.__version__,
        scenarios=list(scenarios.values()),
        planned=[each.id for each in (*studies, *pairs)] + [each.id for each in absent],
        pairs=pairs,
        left_out=absent,
        tuning_scenarios=list(
            {each.name: each for source in sources for each in source.manifest.tuning_scenarios}.values()
        ),
        studies=studies,
        learner_code={
            source.learners[key]: code
            for source in sources
            for key, code in source.manifest.learner_code.items()
        },
        merged_from=[source.manifest.name for source in sources],
        merge_notes=notes,
    )
    return merged, copies


def _is_inside(folder: Folder, name: str) -> bool:
    """Whether `name`, from a manifest, is a file within its folder. No other is ever copied."""
    path = folder.path / name
    is_plain = bool(name) and ".." not in Path(name).parts and not Path(name).is_absolute()
    return is_plain and path.is_file() and path.resolve().is_relative_to(folder.path.resolve())


def _trial_files(folder: Folder, pair: PairRecord, is_study: bool) -> dict[str, Path]:
    trials = (*pair.trials, pair.result)
    needed = [] if is_study else [f"trials/{trial.key}.npz" for trial in trials if trial.estimate]
    if missing := [name for name in needed if not _is_inside(folder, name)]:
        raise InputError(f"{folder.path / missing[0]} is missing. Run that sweep again, which computes it.")
    logs = [trial.log for trial in trials if trial.log.startswith("logs/") and _is_inside(folder, trial.log)]
    return {name: folder.path / name for name in (*needed, *logs)}


def _cut_to_seeds(source: _Source, pair: PairRecord, is_study: bool, seeds: int) -> None:
    """Learners are compared seed by seed, so results are summarised on the seeds that all folders have."""
    if pair.result.estimate and not is_study and pair.result.estimate.seeds > seeds:
        (name,) = [old for old, new in source.scenarios.items() if new == pair.scenario]
        scenario = source.manifest.scenario(name)
        source.sweep.values(pair)  # refuses a damaged file
        scores = statistics.trial_scores(source.sweep.folder.read_trial(pair.result.key), seeds, scenario)
        pair.result = pair.result.model_copy(update={"estimate": statistics.estimate(scores, scenario)})


def _joined_report(reports: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "width": next((each["width"] for each in reports if each.get("width")), None),
        "labels": {key: text for each in reversed(reports) for key, text in each.get("labels", {}).items()},
        "rank_apart": any(each.get("rank_apart") for each in reports),
    }


def _what_differs(
    sources: list[_Source], scenarios: list[str], pairs: list[PairRecord], seeds: int
) -> list[str]:
    manifests = [source.manifest for source in sources]
    notes = []
    if len({each.seeds for each in manifests}) > 1:
        notes.append(
            f"The folders have different numbers of seeds, so only the first {seeds} of each are used."
        )
    if len({each.seed for each in manifests}) > 1:
        notes.append(
            "The folders have different root seeds, so their learners met different draws. Comparisons "
            "between them are valid, but have wider intervals."
        )
    searches = [each for each in manifests if any(pair.searched for pair in each.searches)]
    budgets = {
        files.digest(each.sweep.get("search"), [tuned.fingerprint for tuned in each.tuning_scenarios])
        for each in searches
    }
    if len(budgets) > 1:
        notes.append("The folders tuned their learners in different ways, which may favour some of them.")
    if len({each.versions.get("exobench") for each in manifests}) > 1:
        notes.append("The folders were computed by different releases of exobench.")
    ran = {(pair.scenario, pair.learner) for pair in pairs}
    learners = dict.fromkeys(pair.learner for pair in pairs)
    if partial := [name for name in learners if any((scenario, name) not in ran for scenario in scenarios)]:
        notes.append(f"Not run on every scenario, and so compared only on their own: {some_of(partial, 8)}.")
    return notes
