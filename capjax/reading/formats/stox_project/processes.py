"""The processes of project.json. They are found by function and link, since users rename them."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from capjax.core.errors import InputError
from capjax.reading.context import listed, quoted
from capjax.reading.formats.stox_project import outputs
from capjax.reading.formats.stox_project.files import DESCRIPTION, Files

_FORMER_NAMES = {
    "Abundance": "Quantity",
    "AbundanceData": "QuantityData",
    "GearDependentCatchCompensation": "GearDependentLengthDistributionCompensation",
    "LengthDependentCatchCompensation": "LengthDependentLengthDistributionCompensation",
    "ImputeSuperIndividuals_StoX3": "ImputeSuperIndividuals",
    "TargetStrengthMethod": "AcousticTargetStrengthModel",
    "TargetStrengthTable": "AcousticTargetStrengthTable",
    "AggregationFunction": "ReportFunction",
    "SweptAreaDensityType": "SweptAreaDensityMethod",
}
_MODELS = ("baseline", "analysis", "report")


@dataclass(frozen=True, eq=False)
class Process:
    """One step of a model, under the names that StoX 4 gives its function and arguments.

    Attributes:
        writes: Whether it is set to write its output to files.
    """

    project: Project = field(repr=False)
    model: str
    name: str
    function: str
    inputs: dict[str, Any]
    parameters: dict[str, Any]
    data: dict[str, Any] = field(repr=False)
    enabled: bool
    writes: bool

    def error(self, cause: str) -> InputError:
        """An error that names the project and this process."""
        return InputError(f"{self.project.name}, process {quoted(self.name)}: {cause}")

    def refusal(self, method: str, remedy: str = "") -> InputError:
        """The error for a method that would give another estimate than StoX's."""
        return self.error(f"capjax does not implement {method}" + (remedy and f". {remedy}"))

    def input(self, argument: str, *functions: str) -> Process:
        """The process that `argument` links to, which must run one of any `functions`."""
        name = self.inputs.get(argument)
        if name is None:
            raise self.error(f"has no {argument}. Link it in StoX, run the baseline and save")
        linked = self.project.baseline.get(str(name))
        if linked is None or not linked.enabled:
            state = "is not in the baseline" if linked is None else "is disabled"
            raise self.error(f"its {argument}, {quoted(str(name))}, {state}. {outputs.RERUN}")
        order = list(self.project.baseline)
        if self.model == "baseline" and order.index(linked.name) >= order.index(self.name):
            raise self.error(f"its {argument}, {quoted(linked.name)}, does not come before it")
        if functions and linked.function not in functions:
            raise linked.refusal(f"the function {linked.function} as a source of {argument}")
        return linked

    def users(self, function: str) -> list[Process]:
        """The enabled processes of that function which take this one's output."""
        return [
            each for each in self.project.running(function) if self.name in each.inputs.values()
        ]

    def choice(self, parameter: str, *known: str) -> str:
        """A method, which must be among `known`. The first of them is StoX's default."""
        value = self.parameters.get(parameter, known[0])
        if value not in known:
            raise self.refusal(f"{parameter} {quoted(str(value))}", f"It has {listed(known, 9)}")
        return str(value)

    def number(self, parameter: str, default: float | None = None) -> float:
        """A parameter that is a number above 0."""
        if parameter not in self.parameters and default is not None:
            return default
        value = self.parameters.get(parameter)
        if not isinstance(value, int | float) or not 0 < value < float("inf"):
            raise self.error(f"{parameter} must be one number above 0, not {quoted(str(value))}")
        return float(value)

    def names(self, parameter: str) -> list[str]:
        """A parameter that is one name or several."""
        value = self.parameters.get(parameter, [])
        return [str(name) for name in (value if isinstance(value, list) else [value])]

    def rows(self, name: str, text: Sequence[str], numbers: Sequence[str] = ()) -> pd.DataFrame:
        """A table among the parameters."""
        return outputs.from_rows(self.parameters.get(name), self._place(name), text, numbers)

    def defined(self, name: str, text: Sequence[str], numbers: Sequence[str] = ()) -> pd.DataFrame:
        """A table of the process data, or from the output if the project was saved without it."""
        if name in self.data:
            return outputs.from_rows(self.data[name], self._place(name), text, numbers)
        return self.output(name, text, numbers)

    def path(self, table: str) -> str | None:
        """Where an output table is, if it is there."""
        folder, members = self._folder, self.project.files.members
        if f"{folder}{table}.txt" in members:
            return f"{folder}{table}.txt"
        found = [p for p in members if p.startswith(folder) and p.endswith(f"_{table}.txt")]
        return found[0] if len(found) == 1 else None

    def place(self, table: str) -> str:
        """An output table, for a message."""
        return f"{self.project.name}, {self.path(table) or f'{self._folder}{table}.txt'}"

    def output(self, table: str, text: Sequence[str], numbers: Sequence[str] = ()) -> pd.DataFrame:
        """Columns of a table that the process wrote."""
        if not self.writes:
            raise self.error(
                f"its table {table} is needed, but it writes no files. In StoX, turn on its "
                "'Write output to file' (fileOutput), run the baseline and save"
            )
        if (path := self.path(table)) is None:
            raise InputError(f"{self.place(table)}: is missing. {outputs.RERUN}")
        return outputs.parse(self.project.files.read(path), self.place(table), text, numbers)

    def wrote(self, table: str) -> bool:
        """Whether an output table is there, and is not left from an earlier run."""
        return self.writes and self.path(table) is not None

    @property
    def _folder(self) -> str:
        return unicodedata.normalize("NFC", f"output/{self.model}/{self.name}/")

    def _place(self, table: str) -> str:
        return f"{self.project.name}, {DESCRIPTION}, {table} of process {quoted(self.name)}"


class Project:
    """A project whose baseline has been run."""

    def __init__(self, files: Files) -> None:
        self.files, self.name = files, files.name
        try:
            saved = json.loads(outputs.decoded(files.read(DESCRIPTION)))["project"]
            self.processes = list(self._described(saved["models"]))
        except InputError:
            raise
        except (ValueError, RecursionError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.name}, {DESCRIPTION}: is cut short, or is not a StoX project's "
                f"description ({type(error).__name__}: {error})"
            ) from None
        found = re.search(r"RstoxFramework_(\d+(\.\d+)*)", str(saved.get("RstoxPackageVersion")))
        self.version = found[1] if found else None
        self.baseline = {each.name: each for each in self.processes if each.model == "baseline"}
        if not any(path.startswith("output/baseline/") for path in files.members):
            raise InputError(
                f"{self.name} has no tables under output/baseline. capjax does not evaluate the "
                "project's filters, and reads what StoX wrote after them. Open the project in "
                "StoX, run the baseline and save"
            )

    def running(self, function: str) -> list[Process]:
        """The enabled processes of a function, in their order."""
        return [each for each in self.processes if each.function == function and each.enabled]

    def _described(self, models: dict[str, Any]) -> Iterator[Process]:
        for model in _MODELS:
            listing = models.get(model) or []
            for saved in listing.values() if isinstance(listing, dict) else listing:
                function = str(saved.get("functionName")).rpartition("::")[2]
                switches = saved.get("processParameters") or {}
                yield Process(
                    self,
                    model,
                    str(saved["processName"]),
                    _FORMER_NAMES.get(function, function),
                    inputs=_set(saved.get("functionInputs")),
                    parameters=_set(saved.get("functionParameters")),
                    data=_set(saved.get("processData")),
                    enabled=bool(switches.get("enabled", True)),
                    writes=bool(switches.get("fileOutput", True)),
                )


def _set(arguments: Any) -> dict[str, Any]:
    """The arguments that have a value. R saves an empty one in several ways, and may box one."""
    return {
        _FORMER_NAMES.get(name, name): value[0] if _is_boxed(value) else value
        for name, value in (arguments or {}).items()
        if value not in (None, "", [], {})
    }


def _is_boxed(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1 and not isinstance(value[0], dict | list)
