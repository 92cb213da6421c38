"""The commands, and what they print."""

from sweeps.cli.process import main

__all__ = ["main"]
