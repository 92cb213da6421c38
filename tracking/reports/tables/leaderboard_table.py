"""The leaderboard as a table, and the table of who beats whom."""

from itertools import groupby

from exobench.wording import counted
from tracking.analysis.caveats import leaderboard_caveats
from tracking.analysis.leaderboard import Leaderboard, Standing
from tracking.analysis.tuning_findings import number
from tracking.reports.appearance import Appearance
from tracking.reports.tables.marks import FEW_SEEDS, footnotes, marks
from tracking.reports.tables.table import Bold, Table, captioned_markdown, interval, markdown_text
from tracking.store.manifest import Manifest

UNRANKED = "-"


def label(standing: Standing) -> str:
    """Return the name of the learner in `standing`, followed by its marks."""
    learner_marks = marks(standing.sees_x, standing.estimated, bool(standing.not_trained))
    return " ".join([standing.learner, *learner_marks])


def standings(board: Leaderboard) -> Table:
    """Return `board` as a table. A line divides the ranked learners from the others."""
    header = ["Rank", "Learner", "Score", "95% interval", "Scenarios", "Seconds", "Beats ranks"]
    ranks = {standing.learner: standing.rank for standing in board.standings if standing.rank}
    table = Table(header, text_columns=2, rule_after=len(ranks) if len(ranks) < len(board.standings) else 0)
    for standing in board.standings:
        beaten = [
            ranks[match.other]
            for match in board.matches
            if match.learner == standing.learner and match.verdict == "better" and match.other in ranks
        ]
        score = number(standing.score) or "-"
        bounds = interval(standing.score_low, standing.score_high) or "-"
        place = standing.rank_on_own_scenarios
        table.rows.append(
            [
                f"({place})" if place else str(standing.rank or UNRANKED),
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
    text = "Score: cumulative regret as a share of the random policy's, in geometric mean over scenarios. "
    text += "Lower is better. A learner beats another at 95%, corrected for all pairs."
    if any(standing.rank_on_own_scenarios for standing in board.standings):
        text += (
            " Only learners that finished every scenario are ranked. The others' scores are not comparable;"
        )
        text += " in brackets is the rank that each would have on its own scenarios."
    elif board.shares and not any(standing.rank for standing in board.standings):
        text += " No learner finished every scenario, so none is ranked and the scores are not comparable."
    with_results = {pair.scenario for pair in manifest.pairs if pair.result.estimate and not pair.not_trained}
    if trivial := len(with_results - board.scenarios):
        text += f" Left out: {counted(trivial, 'scenario')} on which the random policy is optimal."
    if board.shares and (empty := len(manifest.scenarios) - len(with_results)):
        text += f" Left out: {counted(empty, 'scenario')} that no learner finished."
    if len({pair.learner for pair in manifest.pairs}) > 1 and any(pair.searched for pair in manifest.pairs):
        text += " Parameters are tuned for each scenario, which favours learners that have some."
    return text + footnotes(manifest)


def head_to_head(board: Leaderboard) -> Table:
    """Return, for `board`, each row's score over each column's, on the scenarios that both finished."""
    scored = [standing for standing in board.standings if standing.score is not None]
    cells = {}
    for match in board.matches:
        ratio = number(match.ratio)
        cells[match.learner, match.other] = Bold(ratio) if match.verdict == "better" else ratio
        cells[match.other, match.learner] = number(1 / match.ratio)
    letters = [_column_name(index) for index in range(len(scored))]
    rows = [
        [letter, label(row), *(cells.get((row.learner, column.learner), "") for column in scored)]
        for letter, row in zip(letters, scored, strict=True)
    ]
    return Table(["", "Against", *letters], rows if board.matches else [], text_columns=2)


def markdown(board: Leaderboard, manifest: Manifest) -> str:
    """Return `board`, the leaderboard of the sweep in `manifest`, in Markdown with caption and caveats."""
    table = standings(board).relabelled(Appearance.of(manifest).relabel)
    caveats = "".join(f"\n**Caution.** {markdown_text(caveat)}\n" for caveat in leaderboard_caveats(manifest))
    return captioned_markdown([table], caption(board, manifest)) + caveats


def _spans(ranks: list[int]) -> str:
    """Ranks as ranges, such as "2, 4-7"."""
    runs = groupby(enumerate(sorted(set(ranks))), key=lambda each: each[1] - each[0])
    spans = ([rank for _, rank in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def _column_name(index: int) -> str:
    """A, B, ..., Z, AA, AB, ..., as in a spreadsheet. Numbers would be taken for ranks."""
    return (_column_name(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
