"""The ``alpframe`` command, a Hydra application."""

from alpframe.cli.app import main

__all__ = ["main"]
