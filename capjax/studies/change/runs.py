"""An earlier advice, from its folder or its result."""

from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from capjax.core.errors import InputError
from capjax.output.manifest import read_manifest
from capjax.output.result import Result
from capjax.studies.commands import COMMANDS
from capjax.studies.common.saved import recorded_settings, saved_answer, saved_settings, verified


class Advice(NamedTuple):
    """What was run, and what came of it.

    Attributes:
        answer: The JSON values.
        table: Gives one of its tables, by the stem.
    """

    name: str
    command: str
    settings: Any
    answer: dict[str, Any]
    table: Callable[[str], pd.DataFrame]


def open_advice(run: str | Path | Result, role: str) -> Advice:
    """Opens the run that is `role`: before or after. Call it within `repeating`."""
    if isinstance(run, Result):
        name, record = f"the result {role}", run.record
        _require_advice(name, record.command)
        return Advice(
            name,
            record.command,
            recorded_settings(record),
            run.to_dict(),
            lambda stem: run.tables()[stem].frame,
        )
    if not isinstance(run, str | Path):
        raise InputError(f"{role} must be a saved folder or an advice, not a {type(run).__name__}")
    folder = Path(run).expanduser()
    manifest = read_manifest(folder)
    _require_advice(str(folder), manifest.command)

    def table(stem: str) -> pd.DataFrame:
        file = f"tables/{stem}.csv"
        content = verified(folder / file, manifest.files.get(file))
        return pd.read_csv(BytesIO(content))

    settings = saved_settings(folder, manifest, COMMANDS[manifest.command].settings(), False)
    return Advice(str(folder), manifest.command, settings, saved_answer(folder, manifest), table)


def _require_advice(name: str, command: str) -> None:
    if command not in COMMANDS or not command.startswith("advise "):
        raise InputError(f"{name} is a run of '{command}', which gives no TAC to compare")
