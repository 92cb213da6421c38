"""A comparison of two results folders, A and B, learner by learner and scenario by scenario."""

from typing import NamedTuple

from exobench.errors import InputError
from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.tuning_findings import number
from tracking.reports import page
from tracking.reports.tables.latex import latex_floats
from tracking.reports.tables.marks import FEW_SEEDS
from tracking.reports.tables.table import Table, captioned_markdown, interval
from tracking.store import files
from tracking.store.manifest import PairRecord


class Row(NamedTuple):
    """One learner on one scenario in both folders. The difference is B's regret minus A's."""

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
    few_seeds_dominate: bool = False  # in either folder


_VERDICTS = {"better": "B is better", "worse": "A is better", "tie": "tie", "unknown": "needs 2 seeds"}


def _row(a: FinishedSweep, b: FinishedSweep, one: PairRecord, other: PairRecord) -> Row:
    first = one.result.estimate
    second = other.result.estimate
    if first is None or second is None:
        where = " and ".join(name for name, result in [("A", first), ("B", second)] if result is None)
        return Row(one.scenario, one.learner, f"failed in {where}")
    if untrained := [name for name, pair in [("A", one), ("B", other)] if pair.not_trained]:
        verdict = f"not trained here in {' and '.join(untrained)}"
        return Row(one.scenario, one.learner, verdict, first.final_mean, second.final_mean)
    figures = first.final_mean, second.final_mean, first.regret_mean, second.regret_mean
    in_a = a.manifest.scenario(one.scenario)
    in_b = b.manifest.scenario(one.scenario)
    if in_a.fingerprint != in_b.fingerprint or in_a.episodes != in_b.episodes:
        cause = "scenarios" if in_a.fingerprint != in_b.fingerprint else "episodes"
        return Row(one.scenario, one.learner, f"the {cause} differ", *figures)
    paired = a.manifest.seed == b.manifest.seed
    shared = min(first.seeds, second.seeds) if paired else None
    found = statistics.difference(b.regrets(other)[:shared], a.regrets(one)[:shared], paired)
    is_dominated = statistics.few_seeds_dominate(one) or statistics.few_seeds_dominate(other)
    return Row(one.scenario, one.learner, "", *figures, *found[:4], found.p_value, is_dominated)


def _judged(row: Row, p_value: float | None) -> Row:
    if row.difference is None:
        return row
    return row._replace(verdict=_VERDICTS[statistics.verdict(row.difference, p_value)], p_value=p_value)


def rows(a: FinishedSweep, b: FinishedSweep) -> list[Row]:
    """Return a row for each scenario and learner of the sweeps `a` and `b`, matched by name."""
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
    """Compare two sweeps, pair by pair.

    Args:
        a: The first sweep.
        b: The second. A negative difference in regret favours it.
        form: "html", "markdown", "csv" or "latex".

    Returns:
        The table of differences, in that form.
    """
    found = rows(a, b)
    if form == "csv":
        return files.csv_text(Row._fields, found)
    figures = ["Final A", "Final B", "Regret A", "Regret B", "B - A", "95% interval", "P(B better)"]
    table = Table(["Scenario", "Learner", "Verdict", *figures], text_columns=3)
    for row in found:
        finals = ["" if value is None else f"{value:.5g}" for value in (row.final_a, row.final_b)]
        regrets = map(number, (row.regret_a, row.regret_b, row.difference))
        spread = interval(row.low, row.high) + (f" {FEW_SEEDS}" if row.few_seeds_dominate else "")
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
    if any(row.few_seeds_dominate for row in found):
        caption += f" {FEW_SEEDS} A few seeds dominate a regret, so the interval is unreliable."
    if form == "html":
        return page.render("comparison.html", table=table, caption=caption)
    if form == "latex":
        return latex_floats([table], caption, "comparison")
    return captioned_markdown([table], caption)
