"""The command line. It is generated from `capjax.studies.commands` and the settings classes."""

from capjax.cli.app import main

__all__ = ["main"]
