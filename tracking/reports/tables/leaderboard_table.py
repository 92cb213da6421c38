"""The leaderboard as a table, and the table of who beats whom."""

from itertools import groupby

from exobench.wording import counted
from tracking.analysis.caveats import leaderboard_caveats
from tracking.analysis.leaderboard import Leaderboard, Standing, measure_of
from tracking.analysis.references import baselines_in_words
from tracking.analysis.tuning_findings import number
from tracking.reports.appearance import Appearance
from tracking.reports.tables.marks import FEW_SEEDS, SEES_X, footnotes, marks
from tracking.reports.tables.table import Bold, Table, captioned_markdown, interval, markdown_text
from tracking.store.manifest import Manifest

UNRANKED = "-"


def label(standing: Standing) -> str:
    """Return the name of the learner in `standing`, followed by its marks."""
    learner_marks = marks(standing.sees_x, standing.estimated, bool(standing.not_trained))
    return " ".join([standing.learner, *learner_marks])


def standings(board: Leaderboard) -> Table:
    """Return `board` as a table. A line divides the ranked learners from the others."""
    header = [
        "Rank",
        "Learner",
        "Score" if board.measure == "share" else "Gap (%)",
        "95% interval",
        "Scenarios",
        "Seconds",
        "Beats ranks",
    ]
    ranks = {standing.learner: standing.rank for standing in board.standings if standing.rank}
    groups = {
        standing.learner: SEES_X if board.is_apart and standing.sees_x else "" for standing in board.standings
    }
    table = Table(header, text_columns=2, rule_after=len(ranks) if len(ranks) < len(board.standings) else 0)
    if board.is_apart and len(set(groups.values())) > 1:
        table.rule_after = list(groups.values()).count("")
    for standing in board.standings:
        group = groups[standing.learner]
        beaten = [
            ranks[match.other]
            for match in board.matches
            if match.learner == standing.learner
            and match.verdict == "better"
            and match.other in ranks
            and groups[match.other] == group
        ]
        score = number(standing.score) or "-"
        bounds = interval(standing.score_low, standing.score_high) or "-"
        place = standing.rank_on_own_scenarios
        table.rows.append(
            [
                (f"({place})" if place else str(standing.rank or UNRANKED)) + group,
                label(standing),
                Bold(score) if standing.rank == 1 else score,
                f"{bounds} {FEW_SEEDS}" if standing.few_seeds_dominate else bounds,
                f"{standing.scenarios} ({standing.failed} failed)"
                if standing.failed
                else str(standing.scenarios),
                number(standing.seconds, 2) or "-",
                _spans(beaten) or "-",
            ]
        )
    return table


def caption(board: Leaderboard, manifest: Manifest) -> str:
    """Return the caption of `board`, the leaderboard of the sweep in `manifest`."""
    scenarios = [scenario for scenario in manifest.scenarios if measure_of(scenario) == board.measure]
    pairs = [pair for scenario in scenarios for pair in manifest.pairs_of(scenario.name)]
    if board.measure == "share":
        text = (
            "Score: cumulative regret as a share of the random policy's, in geometric mean over scenarios. "
        )
    else:
        text = "Gap: regret over the whole run as a percentage of the baseline, "
        text += f"{baselines_in_words(scenarios)}, "
        text += f"in the mean over scenarios. It can be negative. Intervals come from {board.resampled}. "
    text += "Lower is better. A learner beats another at 95%, corrected for all pairs."
    if board.is_apart and any(standing.sees_x for standing in board.standings):
        text += " Learners that are shown x are ranked among themselves."
    if any(standing.rank_on_own_scenarios for standing in board.standings):
        text += (
            " Only learners that finished every scenario are ranked. The others' scores are not comparable;"
        )
        text += " in brackets is the rank that each would have on its own scenarios."
    elif board.shares and not any(standing.rank for standing in board.standings):
        text += " No learner finished every scenario, so none is ranked and the scores are not comparable."
    with_results = {pair.scenario for pair in pairs if pair.result.estimate and not pair.not_trained}
    if trivial := len(with_results - board.scenarios):
        cause = "the random policy is optimal" if board.measure == "share" else "the baseline is near 0"
        text += f" Left out: {counted(trivial, 'scenario')} on which {cause}."
    if board.shares and (empty := len(scenarios) - len(with_results)):
        text += f" Left out: {counted(empty, 'scenario')} that no learner finished."
    if manifest.studies:
        text += " Parameters are tuned once, on other scenarios."
    tuned_on = {pair.tuned_on for pair in pairs if pair.searched}
    if len({pair.learner for pair in pairs}) > 1 and "" in tuned_on:
        who = "Some learners'" if manifest.studies else "Parameters"
        text += f" {who} are tuned for each scenario, which favours learners that have some."
    if "history" in tuned_on:
        text += " Parameters are tuned on each backtest's history."
    return text + footnotes(manifest)


def head_to_head(board: Leaderboard) -> Table:
    """Return, for `board`, each row's score over each column's, or less it for gaps, where both finished."""
    scored = [standing for standing in board.standings if standing.score is not None]
    cells = {}
    for match in board.matches:
        ratio = number(match.ratio)
        cells[match.learner, match.other] = Bold(ratio) if match.verdict == "better" else ratio
        cells[match.other, match.learner] = number(
            1 / match.ratio if board.measure == "share" else -match.ratio
        )
    letters = [_column_name(index) for index in range(len(scored))]
    rows = [
        [letter, label(row), *(cells.get((row.learner, column.learner), "") for column in scored)]
        for letter, row in zip(letters, scored, strict=True)
    ]
    return Table(["", "Against", *letters], rows if board.matches else [], text_columns=2)


def markdown(boards: list[Leaderboard], manifest: Manifest) -> str:
    """Return `boards`, the leaderboards of the sweep in `manifest`, in Markdown with captions and caveats."""
    relabel = Appearance.of(manifest).relabel
    tables = [
        captioned_markdown([standings(board).relabelled(relabel)], caption(board, manifest))
        for board in boards
    ]
    caveats = "".join(f"\n**Caution.** {markdown_text(caveat)}\n" for caveat in leaderboard_caveats(manifest))
    return "\n".join(tables) + caveats


def _spans(ranks: list[int]) -> str:
    """Ranks as ranges, such as "2, 4-7"."""
    runs = groupby(enumerate(sorted(set(ranks))), key=lambda each: each[1] - each[0])
    spans = ([rank for _, rank in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def _column_name(index: int) -> str:
    """A, B, ..., Z, AA, AB, ..., as in a spreadsheet. Numbers would be taken for ranks."""
    return (_column_name(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
