"""The initial advice, from the immature fish of the autumn before the season.

WKCAPELIN does not give the rule. The default is inferred from the advice that I07 prints.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from capjax.core.errors import InputError
from capjax.core.settings import Advising, flag_name
from capjax.output.result import Result, Table
from capjax.stocks.iceland.labels import season_name
from capjax.stocks.iceland.predation import SCHEMAS
from capjax.stocks.iceland.survey_table import read_season
from capjax.studies.advise.iceland.settings import IcelandSettings
from capjax.studies.run import Run
from capjax_kernels.iceland_advice import initial_tac

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.output.sheet import Sheet


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IcelandInitialAdvice(Result):
    """The initial TAC, to the nearest kilotonne. `season` is the one after that of the survey."""

    season: int | None
    immature_billion: float
    tac_kt: int
    stage: str = "initial"

    @property
    def settings(self) -> IcelandSettings:
        """The settings of the run."""
        return cast(IcelandSettings, self.record.settings)

    @property
    def advice_year(self) -> int | None:
        """The year of the spawning, in which the season ends."""
        return None if self.season is None else self.season + 1

    @property
    def vintages(self) -> dict[str, int | None]:
        """The season of the survey."""
        return {"surveys": None if self.season is None else self.season - 1}

    def headline(self) -> str:
        when = "next season" if self.season is None else season_name(self.season)
        return (
            f"Icelandic capelin, {when}: {self.immature_billion:g} billion immature fish give an "
            f"initial TAC of {self.tac_kt:,} kt, by an assumed rule. The intermediate advice will "
            "replace it before fishing starts."
        )

    def values(self) -> dict[str, Any]:
        return {
            "advice_year": self.advice_year,
            "vintages": self.vintages,
            "stage": self.stage,
            "season": self.season,
            "immature_billion": self.immature_billion,
            "tac_kt": self.tac_kt,
            "standing": {"rule": "assumed"},
        }

    def tables(self) -> dict[str, Table]:
        row = {
            "immature_billion": self.immature_billion,
            "trigger_billion": self.settings.initial_trigger,
            "slope": self.settings.initial_slope,
            "cap_kt": self.settings.initial_cap_kt,
            "tac_kt": self.tac_kt,
        }
        return {"initial": Table("Initial advice, by an assumed rule", pd.DataFrame([row]))}

    def sheet(self) -> Sheet:
        from capjax.studies.advise.iceland.sheet import Advice, initial_sheet_of

        return initial_sheet_of(Advice(*attrgetter(*Advice._fields)(self)))

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.advise.iceland import figures

        return {
            "initial_rule": figures.initial_rule(
                self.settings.initial_trigger,
                self.settings.initial_cap_kt,
                self.settings.initial_slope,
                self.immature_billion,
                self.tac_kt,
            )
        }


def advise_initial(run: Run[IcelandSettings]) -> IcelandInitialAdvice:
    """From ``--immatures``, or from the autumn survey's row in the table of surveys."""
    settings = run.settings
    season, immatures = settings.season, settings.immatures
    if immatures is None:
        season, table = read_season(run)
        autumn = table.loc[table["kind"] == "autumn", ["survey", "immature_billion"]]
        counted = autumn.dropna().groupby("survey")["immature_billion"].sum()
        if counted.empty:
            raise InputError(
                f"{run.source('surveys').name} has no immature_billion for that autumn; "
                "give --immatures"
            )
        immatures = float(counted.mean())
    if idle := settings.given(*SCHEMAS, *Advising.model_fields):
        run.note(f"The initial advice has no use for {', '.join(map(flag_name, idle))}.")
    run.warn(
        "The initial rule is assumed: WKCAPELIN does not give it, and its default slope is "
        "inferred from one published advice."
    )
    rule = settings.initial_trigger, settings.initial_slope, settings.initial_cap_kt
    return IcelandInitialAdvice(
        season=None if season is None else season + 1,
        immature_billion=immatures,
        tac_kt=round(float(initial_tac(immatures, *rule))),
        record=run.record(),
    )
