"""What the results say: statistics, rows, findings, the leaderboard and frames."""

__all__ = ["csv_rows", "finished", "frames", "leaderboard", "statistics", "tuning_findings"]
