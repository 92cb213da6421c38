"""What the results say: statistics, rows, findings and frames."""

__all__ = ["csv_rows", "frames", "statistics", "tuning_findings"]
