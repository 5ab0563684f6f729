"""What the commands do: gather settings, call the public function, print and save."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from capjax.cli import process
from capjax.cli.cluster import Cluster, cluster_options, joined
from capjax.cli.flags import as_flags, given_flags
from capjax.cli.help import GroupedCommand
from capjax.cli.progress import announcing, showing_progress
from capjax.cli.streams import Exit, say, show
from capjax.core.errors import InputError
from capjax.core.options import about, options_of
from capjax.core.settings import Computing
from capjax.studies.commands import COMMANDS

if TYPE_CHECKING:
    from capjax.output.result import Result


def study_command(name: str) -> click.Command:
    """The command that `COMMANDS` has under `name`."""
    command = COMMANDS[name]
    kind = command.settings()
    options = options_of(kind)

    def run(
        as_json: bool, basis: bool, out: Path | None, config: Path | None, **flags: Any
    ) -> Exit:
        given = kind.by_field(given_flags(options, flags))
        if config is not None:
            from capjax.cli.config import read_config

            given = {**read_config(config, options), **given}
        settings = kind.checked(given)
        cluster = Cluster(**{name: flags[name] for name in Cluster._fields if name in flags})
        with process.exiting_on_interrupt(), announcing(name):
            with process.importing():
                process.prepare_jax(getattr(settings, "devices", None))
                function = command.function()
            tables = {field: getattr(settings, field) for field in kind.inputs()}
            _check_out(out if cluster.leads else None, name, tables)
            with joined(cluster), _calculating():
                result = function(settings)
        if not cluster.leads:
            return Exit.DONE if result.ok else Exit.UNSOUND
        from capjax.output.terminal import as_text

        answer = result.to_json() if as_json else as_text(result, basis=basis)
        return _deliver(answer, result, out, result.ok)

    config_option = click.Option(
        ["--config"],
        metavar="FILE.toml",
        callback=_path,
        help="Read settings from this file. Flags win over it.",
    )
    return GroupedCommand(
        name,
        callback=run,
        help=about(kind),
        params=[
            *(flag for option in options for flag in as_flags(option)),
            *(cluster_options() if issubclass(kind, Computing) else ()),
            config_option,
            click.Option(["--basis"], is_flag=True, help="List the standing assumptions too."),
            _out_option(),
            _json_option(),
            version_option(),
        ],
    )


def init_command() -> click.Command:
    """``capjax init DIR``."""

    def run(folder: Path, job: tuple[str, ...], as_json: bool) -> Exit:
        from capjax.studies.init.study import init

        starter = init(folder, " ".join(job) or None)
        return show(json.dumps(starter.to_dict(), indent=2) if as_json else repr(starter))

    return click.Command(
        "init",
        callback=run,
        help="Write editable inputs and a commented config for each command.\n\n"
        "With a JOB, such as 'advise barents', write only its tables and a short config. "
        "The configs run unchanged. Files that are already in DIR are left as they are.",
        params=[
            _folder_argument(),
            click.Argument(["job"], nargs=-1),
            _json_option(),
            version_option(),
        ],
    )


def rerun_command() -> click.Command:
    """``capjax rerun DIR``."""

    def run(folder: Path, as_json: bool, strict: bool, out: Path | None) -> Exit:
        from capjax.output.manifest import read_manifest

        saved = read_manifest(folder)
        if out is not None and out.exists() and out.samefile(folder):
            raise InputError(
                "--out would replace the run that is being checked: name another folder"
            )
        with process.exiting_on_interrupt(), announcing("rerun"):
            with process.importing():
                process.prepare_jax()
                from capjax.studies.rerun.study import rerun
            _check_out(out, saved.command, {})
            with _calculating():
                outcome = rerun(folder, strict)
        answer = json.dumps(outcome.to_dict(), indent=2) if as_json else repr(outcome)
        return _deliver(answer, outcome.result, out, outcome.matches)

    return click.Command(
        "rerun",
        callback=run,
        help="Repeat a saved run and say whether it matches.\n\n"
        "DIR is a folder written by --out. The run is repeated from the settings and inputs "
        "stored there. The exit code is 3 if the answer differs.",
        params=[
            _folder_argument(),
            click.Option(
                ["--strict"], is_flag=True, help="Stop if the run has a very unusual input."
            ),
            _out_option(),
            _json_option(),
            version_option(),
        ],
    )


def doctor_command() -> click.Command:
    """``capjax doctor``."""

    def run(compare: bool, as_json: bool) -> Exit:
        with process.importing():
            process.prepare_jax()
            from capjax.studies.doctor.study import doctor
        found = doctor(compare=compare)
        printed = show(json.dumps(found.to_dict(), indent=2) if as_json else repr(found))
        return printed or (Exit.DONE if found.ok else Exit.FAILED)

    return click.Command(
        "doctor",
        callback=run,
        help="Show the versions and devices that were found, and test each device.",
        params=[
            click.Option(
                ["--compare"],
                is_flag=True,
                help="Check a GPU's answers against the CPU's in three studies, and time both.",
            ),
            _json_option(),
            version_option(),
        ],
    )


def version_option() -> click.Option:
    """``--version``, which looks the version up only when asked."""

    def show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            context.exit(show(f"capjax {version('capjax')}"))

    return click.Option(
        ["--version"],
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=show_version,
        help="Show the version and exit.",
    )


def _json_option() -> click.Option:
    return click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object.")


def _out_option() -> click.Option:
    return click.Option(
        ["--out"],
        metavar="DIR",
        callback=_path,
        help="Save the report, figures, tables and run record in this folder.",
    )


def _folder_argument() -> click.Argument:
    return click.Argument(["folder"], metavar="DIR", callback=_path)


def _path(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Path | None:
    if text is None:
        return None
    if not text:
        raise click.BadParameter("it is empty.")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise click.BadParameter(f"{text!r} begins with an unknown home folder.") from None


def _check_out(out: Path | None, command: str, tables: dict[str, Any]) -> None:
    if out is not None:
        from capjax.output.folder import check_folder
        from capjax.reading.source import files_behind

        check_folder(out, command, {field: files_behind(given) for field, given in tables.items()})


@contextmanager
def _calculating() -> Iterator[None]:
    """Shows progress, and keeps whatever a library prints out of the answer.

    Whole programs are stored only if the command line has the process to itself. Other Python code
    might have changed the models, which the store could not tell.
    """
    from capjax.core.result_cache import Programs
    from capjax_kernels.engine.storing import storing_in

    store = storing_in(Programs()) if click.get_current_context().obj else nullcontext()
    with redirect_stdout(sys.stderr), showing_progress(), store:
        yield


def _deliver(answer: str, result: Result, out: Path | None, sound: bool) -> Exit:
    """Prints, then saves. Each is tried whatever becomes of the other."""
    printed = show(answer)
    if out is not None:
        try:
            result.save(out)
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            say(f"Error: nothing was saved in {out}: {cause}")
            return Exit.FAILED
        say(f"Saved {out / 'report.html'}")
    return printed or (Exit.DONE if sound else Exit.UNSOUND)
