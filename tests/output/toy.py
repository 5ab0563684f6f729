"""A toy study that uses every part of the result protocol."""

import sys
import time
from dataclasses import dataclass

import pandas as pd

from capjax.core.errors import FitError
from capjax.output.result import Result, Table
from capjax.studies.run import study
from tests.output.toy_settings import ToySettings


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ToyResult(Result):
    scenarios: pd.DataFrame
    drawn: bool = False

    @property
    def ok(self):
        return self.record.settings.outcome != "unidentified"

    def headline(self):
        return f"{self.record.settings.label}: catch no more than 64 kt."

    def values(self):
        echo = self.record.settings.model_dump(exclude={"cod", "guess", "devices"})
        sizes = {name: len(source.content) for name, source in self.record.inputs.items()}
        return {"echo": echo, "sizes": sizes, "scenarios": self.scenarios}

    def tables(self):
        tables = {"scenarios": Table(f"{self.record.settings.label} by catch", self.scenarios)}
        if self.record.settings.profile:
            tables["profile"] = Table("Profile", pd.DataFrame({"step": range(100)}), brief=False)
        return tables

    def figures(self):
        if not self.drawn:
            return {}
        from capjax.output import plot

        label = plot.text(self.record.settings.label)
        figure, axes = plot.new_figure(f"{label} through the winter", "Month", "Biomass (kt)")
        plot.fan(axes, [1, 2, 3], [[700, 400, 200], [900, 600, 400], [1200, 900, 650]], label)
        plot.limit_line(axes, 200, "Escapement")
        axes.legend()
        return {"fan": figure}


@study("advise toy", ToySettings)
def advise_toy(run):
    settings = run.settings
    run.source("cod")
    run.source("guess")
    if settings.outcome == "error":
        raise FitError("the toy fit failed")
    if progress := run.plan(10, "Toy [bold]stage").progress:
        progress(5, 10)
    if settings.outcome == "slow":
        print("calculating", file=sys.stderr, flush=True)
        # A signal that comes just before one long sleep would wait for its end.
        for _ in range(300):
            time.sleep(0.1)
    scenarios = pd.DataFrame(
        {
            "scenario": ["No catch", settings.label],
            "catch_kt": [0.0, 64.0],
            "risk": [0.01234, 0.04987],
            "ssb_q05_kt": [settings.escapement_kt + 61.2345, settings.escapement_kt + 0.321],
        }
    )
    return ToyResult(record=run.record(), scenarios=scenarios)
