"""``capjax change BEFORE AFTER``."""

from pathlib import Path

import click

from capjax.cli import process
from capjax.cli.actions import (
    _calculating,
    _check_out,
    _deliver,
    _json_option,
    _out_option,
    _path,
    version_option,
)
from capjax.cli.progress import announcing
from capjax.cli.streams import Exit


def change_command() -> click.Command:
    """The command, which takes two folders in place of settings."""

    def run(before: Path, after: Path, as_json: bool, basis: bool, out: Path | None) -> Exit:
        with process.exiting_on_interrupt(), announcing("change"):
            with process.importing():
                process.prepare_jax()
                from capjax.output.terminal import as_text
                from capjax.studies.change.study import change
            _check_out(out, "change", {})
            with _calculating():
                result = change(before, after)
        return _deliver(
            result.to_json() if as_json else as_text(result, basis=basis), result, out, result.ok
        )

    return click.Command(
        "change",
        callback=run,
        help="Split the change in the TAC between two saved advices among its causes.\n\n"
        "BEFORE and AFTER are folders written by the --out of one advise command. The shares add "
        "up to the change, and do not depend on an order.",
        params=[
            click.Argument(["before"], callback=_path),
            click.Argument(["after"], callback=_path),
            _out_option(),
            _json_option(),
            click.Option(["--basis"], is_flag=True, help="List the standing assumptions."),
            version_option(),
        ],
    )
