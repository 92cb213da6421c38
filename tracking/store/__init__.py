"""The results folder: its files and formats."""

__all__ = ["folder", "keys", "manifest", "scenario_files"]
