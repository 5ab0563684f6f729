"""``completion``: the script that lets a shell complete commands, flags and their values."""

import click
from click.shell_completion import get_completion_class

from capjax.cli.streams import Exit, show


def completion_command() -> click.Command:
    """Prints Click's script for a shell."""

    def run(shell: str) -> Exit:
        kind, root = get_completion_class(shell), click.get_current_context().find_root()
        assert kind is not None
        return show(kind(root.command, {}, "capjax", "_CAPJAX_COMPLETE").source())

    return click.Command(
        "completion",
        callback=run,
        help="Print the script that makes the Tab key complete capjax's commands and flags.\n\n"
        'For bash, put this line in ~/.bashrc: eval "$(capjax completion bash)"',
        params=[click.Argument(["shell"], type=click.Choice(["bash", "zsh", "fish"]))],
    )
