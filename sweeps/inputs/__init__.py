"""Users' files: YAML, spreadsheets and plug-in code."""

__all__ = ["csv_and_xlsx", "history", "plugins", "reading", "sources", "yaml_file"]
