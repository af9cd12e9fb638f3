"""The `ldmos` command. Each command has a file here, and loads what is heavy only when it runs."""

from station.cli.frame import main

__all__ = ["main"]
