"""The flags and arguments that several commands have, and that are no settings."""

from pathlib import Path

import click

from capjax.cli.streams import show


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


def json_option() -> click.Option:
    """``--json``."""
    return click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object.")


def basis_option() -> click.Option:
    """``--basis``."""
    return click.Option(["--basis"], is_flag=True, help="List the assumptions too.")


def out_option() -> click.Option:
    """``--out DIR``."""
    return click.Option(
        ["--out"],
        metavar="DIR",
        callback=as_path,
        help="Save the report, figures, tables and run record in this folder.",
    )


def folder_argument() -> click.Argument:
    """The argument DIR."""
    return click.Argument(["folder"], metavar="DIR", callback=as_path)


def as_path(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Path | None:
    """The callback that turns an option into a path, with ``~`` as the home folder."""
    if text is None:
        return None
    if not text:
        raise click.BadParameter("it is empty.")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise click.BadParameter(f"{text!r} begins with an unknown home folder.") from None
