"""The table of tuned settings: what each search chose, what was as good, and what to beware of."""

from exobench.wording import some_of
from tracking.analysis import tuning_findings
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.marks import heading, label
from tracking.reports.tables.table import Table
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord

COLUMNS = ["Learner", "Chosen", "As good", "Note"]


def chosen(pair: PairRecord) -> str:
    """Return the settings that the search of `pair` chose, as text."""
    return tuning_findings.described(pair.result.settings, pair.searched) or "every trial failed"


def blocks(manifest: Manifest) -> list[Table]:
    """Return a table for each varied scenario in `manifest` and one for the rest, if tuned."""
    tables = []
    for study in scenario_tables.studies(manifest.scenarios):
        keys = study[0].factors
        rows = [
            [*scenario_tables.levels(each, keys), *row] for each in study for row in _rows(manifest, each)
        ]
        header = [*map(heading, keys), *COLUMNS]
        tables.append(Table(header, rows, len(header), study=study[0].group or study[0].name))
    plain = [scenario for scenario in manifest.searched_scenarios if not scenario.factors]
    rows = [[scenario.name, *row] for scenario in plain for row in _rows(manifest, scenario)]
    tables.append(Table(["Scenario", *COLUMNS], rows, 1 + len(COLUMNS)))
    return [_without_empty_notes(table) for table in tables if table.rows]


def caption(manifest: Manifest) -> str:
    """Return the caption of the table of tuned settings of the sweep in `manifest`."""
    objective = "cumulative regret" if manifest.objective == "regret" else "final gap"
    text = f"Tuned settings, chosen for the least {objective} on separate tuning seeds. "
    if any(pair.tuned_on == "history" for pair in manifest.pairs):
        text += "A backtest is tuned on the later half of its history. "
    if manifest.studies:
        names = some_of([scenario.name for scenario in manifest.tuning_scenarios], 6)
        text += f"The tuning scenarios are {names}. "
        text += "The setting with the best score on them is used on all others. "
    text += "As good: the settings tried that are not worse at 95%."
    if any("edge" in note for pair in manifest.searches for note in tuning_findings.warnings(pair)):
        text += " At an edge: nothing beyond the chosen value was tried, so a wider grid may do better."
    return text


def _rows(manifest: Manifest, scenario: ScenarioRecord) -> list[list[str]]:
    return [
        [
            label(pair),
            chosen(pair),
            tuning_findings.as_good_range(pair),
            "; ".join(tuning_findings.warnings(pair)),
        ]
        for pair in manifest.pairs_of(scenario.name)
        if pair.searched
    ]


def _without_empty_notes(table: Table) -> Table:
    if any(row[-1] for row in table.rows):
        return table
    return Table(
        table.header[:-1], [row[:-1] for row in table.rows], table.text_columns - 1, study=table.study
    )
