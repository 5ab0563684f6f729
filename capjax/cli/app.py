"""The tree of commands, and the exit code of every way a run can end."""

import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from capjax.cli.actions import study_command
from capjax.cli.common_flags import version_option
from capjax.cli.completion import completion_command
from capjax.cli.housekeeping import change_command, doctor_command, init_command, rerun_command
from capjax.cli.streams import Exit, prepare_streams, say, silence_stdout
from capjax.core.errors import FitError, InputError
from capjax.studies.commands import COMMANDS

_ABOUT = """Capelin quota advice, model fits and harvest-rule tests.

Every calculation runs without options, on bundled data. For the options of one, give --help after
its name.
"""
_HOUSEKEEPING = {
    "init": init_command,
    "rerun": rerun_command,
    "change": change_command,
    "doctor": doctor_command,
    "completion": completion_command,
}


class _Commands(click.Group):
    """The commands whose names begin with `prefix`. Each is built only when it is asked for."""

    def __init__(self, prefix: str = "") -> None:
        super().__init__(
            name=prefix.strip() or "capjax",
            help=None if prefix else _ABOUT,
            params=[] if prefix else [version_option()],
            context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        )
        self._prefix = prefix

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys(name.split()[0] for name in self._names()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = self._prefix + cmd_name
        if name in COMMANDS:
            return study_command(name)
        if name in _HOUSEKEEPING:
            return _HOUSEKEEPING[name]()
        return _Commands(name + " ") if cmd_name in self.list_commands(ctx) else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        known = self.list_commands(ctx)
        if args[0].split(" ")[0] not in known and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. Choose from: {', '.join(known)}.")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Lists commands by their whole names, so that one page of help shows them all."""
        rows = [
            (name, command.get_short_help_str(limit=200))
            for name in self._names()
            if (command := self.get_command(ctx, name))
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def _names(self) -> list[str]:
        return [
            name.removeprefix(self._prefix)
            for name in [*COMMANDS, *_HOUSEKEEPING]
            if name.startswith(self._prefix)
        ]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs the command line, by default on the process's arguments, and exits."""
    prepare_streams()
    sys.exit(int(_run(arguments)))


def _run(arguments: Sequence[str] | None) -> int:
    try:
        alone = arguments is None
        return _Commands().main(arguments, "capjax", standalone_mode=False, obj=alone) or Exit.DONE
    except click.exceptions.NoArgsIsHelpError as error:
        say(error.format_message())
        return Exit.BAD_INPUT
    except click.UsageError as error:
        hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        say(f"Error: {error.format_message()}{hint}")
        return Exit.BAD_INPUT
    except InputError as error:
        say(f"Error: {error}")
        return Exit.BAD_INPUT
    except FitError as error:
        say(f"Error: {error}")
        return Exit.UNSOUND
    except (click.Abort, KeyboardInterrupt):
        say("Interrupted.")
        return Exit.INTERRUPTED
    except MemoryError:
        say("Error: out of memory")
        return Exit.FAILED
    except OSError as error:
        silence_stdout()
        place = f"{error.filename}: " if error.filename else ""
        say(f"Error: {place}{error.strerror or error}")
        return Exit.FAILED
