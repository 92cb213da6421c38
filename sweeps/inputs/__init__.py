"""Users' files: YAML, spreadsheets and plug-in code."""

__all__ = ["history", "plugins", "reading", "sources", "yaml_file"]
