"""The results folder: its files and formats."""

__all__ = ["files", "folder", "keys", "manifest", "scenario_files"]
