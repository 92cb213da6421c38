"""Two results folders, side by side."""

from typing import NamedTuple

from exobench.errors import InputError
from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.reports import page
from tracking.reports.tables.latex import latex_floats
from tracking.reports.tables.table import Table, captioned_markdown, interval, number
from tracking.store import files
from tracking.store.manifest import PairRecord


class Row(NamedTuple):
    scenario: str
    learner: str
    verdict: str
    final_a: float | None = None
    final_b: float | None = None
    regret_a: float | None = None
    regret_b: float | None = None
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    improvement: float | None = None
    p_value: float | None = None


_VERDICTS = {"better": "B is better", "worse": "A is better", "tie": "tie", "unknown": "needs 2 seeds"}


def _row(a: FinishedSweep, b: FinishedSweep, one: PairRecord, other: PairRecord) -> Row:
    first, second = one.result.estimate, other.result.estimate
    if first is None or second is None:
        where = " and ".join(name for name, result in [("A", first), ("B", second)] if result is None)
        return Row(one.scenario, one.learner, f"failed in {where}")
    figures = first.final_mean, second.final_mean, first.regret_mean, second.regret_mean
    here, there = a.manifest.scenario(one.scenario), b.manifest.scenario(one.scenario)
    if here.fingerprint != there.fingerprint or here.episodes != there.episodes:
        cause = "scenarios" if here.fingerprint != there.fingerprint else "episodes"
        return Row(one.scenario, one.learner, f"the {cause} differ", *figures)
    paired = a.manifest.seed == b.manifest.seed
    shared = min(first.seeds, second.seeds) if paired else None
    found = statistics.difference(b.regrets(other)[:shared], a.regrets(one)[:shared], paired)
    return Row(one.scenario, one.learner, "", *figures, *found[:4], found.p_value)


def _judged(row: Row, p_value: float | None) -> Row:
    if row.difference is None:
        return row
    return row._replace(verdict=_VERDICTS[statistics.verdict(row.difference, p_value)], p_value=p_value)


def rows(a: FinishedSweep, b: FinishedSweep) -> list[Row]:
    first, second = ({(pair.scenario, pair.learner): pair for pair in each.manifest.pairs} for each in (a, b))
    if not first.keys() & second.keys():
        raise InputError("the two folders share no scenario and learner. Pairs are matched by their names.")
    found = [
        _row(a, b, first[key], second[key])
        if key in first and key in second
        else Row(*key, f"only in {'A' if key in first else 'B'}")
        for key in first | second
    ]
    return list(map(_judged, found, statistics.holm([row.p_value for row in found])))


def compare(a: FinishedSweep, b: FinishedSweep, form: str) -> str:
    """As "html", "markdown", "csv" or "latex"."""
    found = rows(a, b)
    if form == "csv":
        return files.csv_text(Row._fields, found)
    figures = ["Final A", "Final B", "Regret A", "Regret B", "B - A", "95% interval", "P(B better)"]
    table = Table(["Scenario", "Learner", "Verdict", *figures], text_columns=3)
    for row in found:
        finals = ["" if value is None else f"{value:.5g}" for value in (row.final_a, row.final_b)]
        regrets = map(number, (row.regret_a, row.regret_b, row.difference))
        spread = interval(row.low, row.high)
        table.rows.append([*row[:3], *finals, *regrets, spread, number(row.improvement, 2)])
    seeds = (
        "paired, on the seeds that both ran"
        if a.manifest.seed == b.manifest.seed
        else "unpaired: root seeds differ"
    )
    names = " ".join(
        f"{x} is {each.manifest.name} in {each.folder.path.name}." for x, each in [("A", a), ("B", b)]
    )
    caption = f"{names} Differences are in cumulative regret, with Student intervals ({seeds})."
    caption += " The verdicts are corrected for their number by Holm's method."
    if form == "html":
        return page.render("comparison.html", table=table, caption=caption)
    if form == "latex":
        return latex_floats([table], caption)
    return captioned_markdown([table], caption)
