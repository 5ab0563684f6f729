"""Lets ``python -m capjax`` stand in for ``capjax``."""

from capjax.cli import main

main()
