"""The leaderboard, and who beats whom."""

from itertools import groupby

from exobench.wording import counted
from tracking.analysis.leaderboard import Leaderboard, Standing
from tracking.reports.tables.marks import footnotes, marked
from tracking.reports.tables.table import Bold, Table, captioned_markdown, interval, number
from tracking.store.manifest import Manifest


def label(standing: Standing) -> str:
    return marked(standing.learner, standing.sees_x, standing.estimated)


def _spans(ranks: list[int]) -> str:
    """Such as "2, 4-7"."""
    runs = groupby(enumerate(sorted(set(ranks))), key=lambda each: each[1] - each[0])
    spans = ([rank for _, rank in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def standings(board: Leaderboard) -> Table:
    header = ["Rank", "Learner", "Score", "95% interval", "Scenarios", "Seconds", "Beats ranks"]
    table, ranks = Table(header, text_columns=2), {each.learner: each.rank or 0 for each in board.standings}
    for each in board.standings:
        won = [m.other for m in board.matches if m.learner == each.learner and m.verdict == "better"]
        score = number(each.score) or "-"
        table.rows.append(
            [
                str(each.rank or "-"),
                label(each),
                Bold(score) if each.rank == 1 else score,
                interval(each.score_low, each.score_high) or "-",
                f"{each.scenarios} ({each.failed} failed)" if each.failed else str(each.scenarios),
                number(each.seconds and round(each.seconds, 2)) or "-",
                _spans([ranks[other] for other in won]) or "-",
            ]
        )
    return table


def caption(board: Leaderboard, manifest: Manifest) -> str:
    text = "Score: cumulative regret as a share of the random policy's, in geometric mean over scenarios. "
    text += "Lower is better. A learner beats another at 95%, corrected for all pairs."
    if any(len(own) < len(board.scenarios) for own in board.shares.values()):
        text += " Some ran on fewer scenarios, so each two are ranked on those that both ran, not by score."
    if trivial := len({pair.scenario for pair in manifest.pairs if pair.result.estimate} - board.scenarios):
        text += f" Left out: {counted(trivial, 'scenario')} on which the random policy is optimal."
    return text + footnotes(manifest)


def head_to_head(board: Leaderboard) -> Table:
    """The row's score over the column's, on the scenarios that both ran."""
    ranked = [each for each in board.standings if each.rank]
    cells = {}
    for match in board.matches:
        ratio = number(match.ratio)
        cells[match.learner, match.other] = Bold(ratio) if match.verdict == "better" else ratio
        cells[match.other, match.learner] = number(1 / match.ratio)
    rows = [
        [f"{row.rank}. {label(row)}", *(cells.get((row.learner, other.learner), "") for other in ranked)]
        for row in ranked
    ]
    return Table(["Against", *(f"{each.rank}." for each in ranked)], rows if board.matches else [])


def markdown(board: Leaderboard, manifest: Manifest) -> str:
    return captioned_markdown([standings(board)], caption(board, manifest))
