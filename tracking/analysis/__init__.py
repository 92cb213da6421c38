"""Analysis of a finished sweep: statistics, the leaderboard, findings of tuning, CSV rows, data frames."""

__all__ = [
    "caveats",
    "csv_rows",
    "finished",
    "frames",
    "leaderboard",
    "references",
    "shared_tuning",
    "statistics",
    "traces",
    "tuning_findings",
]
