"""The commands that take folders in place of settings, and ``doctor``."""

import json
from pathlib import Path

import click

from capjax.cli import process
from capjax.cli.common_flags import (
    as_path,
    basis_option,
    folder_argument,
    json_option,
    out_option,
    version_option,
)
from capjax.cli.progress import announcing
from capjax.cli.running import calculating, check_out, deliver
from capjax.cli.streams import Exit, show
from capjax.core.errors import InputError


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
            folder_argument(),
            click.Argument(["job"], nargs=-1),
            json_option(),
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
            check_out(out, saved.command, {})
            with calculating():
                outcome = rerun(folder, strict)
        answer = json.dumps(outcome.to_dict(), indent=2) if as_json else repr(outcome)
        return deliver(answer, outcome.result, out, outcome.matches)

    return click.Command(
        "rerun",
        callback=run,
        help="Repeat a saved run and say whether it matches.\n\n"
        "DIR is a folder written by --out. The run is repeated from the settings and inputs "
        "stored there. The exit code is 3 if the answer differs.",
        params=[
            folder_argument(),
            click.Option(
                ["--strict"], is_flag=True, help="Stop if the run has a very unusual input."
            ),
            out_option(),
            json_option(),
            version_option(),
        ],
    )


def change_command() -> click.Command:
    """``capjax change BEFORE AFTER``."""

    def run(before: Path, after: Path, as_json: bool, basis: bool, out: Path | None) -> Exit:
        with process.exiting_on_interrupt(), announcing("change"):
            with process.importing():
                process.prepare_jax()
                from capjax.output.terminal import as_text
                from capjax.studies.change.study import change
            check_out(out, "change", {})
            with calculating():
                result = change(before, after)
        return deliver(
            result.to_json() if as_json else as_text(result, basis=basis), result, out, result.ok
        )

    return click.Command(
        "change",
        callback=run,
        help="Split the change in the TAC between two saved advices among its causes.\n\n"
        "BEFORE and AFTER are folders written by the --out of one advise command. The shares add "
        "up to the change, and do not depend on an order.",
        params=[
            click.Argument(["before"], callback=as_path),
            click.Argument(["after"], callback=as_path),
            out_option(),
            json_option(),
            basis_option(),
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
            json_option(),
            version_option(),
        ],
    )
