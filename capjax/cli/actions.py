"""The command of a study: gather settings, call the public function, print and save."""

from pathlib import Path
from typing import Any

import click

from capjax.cli import process
from capjax.cli.cluster import Cluster, cluster_options, joined
from capjax.cli.common_flags import as_path, basis_option, json_option, out_option, version_option
from capjax.cli.flags import as_flags, given_flags
from capjax.cli.help import GroupedCommand
from capjax.cli.progress import announcing
from capjax.cli.running import calculating, check_out, deliver
from capjax.cli.streams import Exit
from capjax.core.options import about, options_of
from capjax.core.settings import Computing
from capjax.studies.commands import COMMANDS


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
            check_out(out if cluster.leads else None, name, tables)
            with joined(cluster), calculating():
                result = function(settings)
        if not cluster.leads:
            return Exit.DONE if result.ok else Exit.UNSOUND
        from capjax.output.terminal import as_text

        answer = result.to_json() if as_json else as_text(result, basis=basis)
        return deliver(answer, result, out, result.ok)

    config_option = click.Option(
        ["--config"],
        metavar="FILE.toml",
        callback=as_path,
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
            basis_option(),
            out_option(),
            json_option(),
            version_option(),
        ],
    )
