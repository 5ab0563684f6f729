"""The result of ``survey swept-area``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from capjax.output.result import Table
from capjax.studies.survey.estimate import Estimate
from capjax.studies.survey.result import LABELS, SurveyResult, coverage_of, in_words, with_coverage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = {"swept_area": "Swept area", "acoustic": "Acoustic", "composite": "Composite"}
_BRIEF_CUT_OFFS = 11


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SweptAreaEstimate(SurveyResult):
    """The swept-area estimate. `estimate` is the composite, where there are acoustic records.

    Attributes:
        parts: "swept_area" and any "acoustic" and "composite", all from the same replicates.
        strata: Each stratum's mean fish per square nautical mile, its CV, and its totals.
        hauls: The bottom hauls of every year, by falling outlier index.
        stations, records: The year's bottom hauls and any acoustic records, for the map.
        cut_offs: The scan: the estimate and the consistency for each number of hauls removed.
        series: Each year's swept-area numbers at age in billions, and biomass.
        acoustic_consistency: That of the acoustic series alone; empty without a series.
    """

    parts: Mapping[str, Estimate]
    strata: pd.DataFrame
    hauls: pd.DataFrame
    cut_offs: pd.DataFrame
    series: pd.DataFrame
    acoustic_consistency: Mapping[str, float]
    stations: pd.DataFrame | None = None
    records: pd.DataFrame | None = None

    @property
    def hauls_removed(self) -> int:
        """The outliers that were left out, over all the years."""
        return int(self.hauls["removed"].sum())

    def headline(self) -> str:
        text = f"{self.title('Swept-area survey')}: {in_words(self.parts['swept_area'])}."
        if "composite" in self.parts:
            text += f" With the acoustic estimate: {in_words(self.estimate)}."
        return text + (self.stox.in_words() if self.stox else "")

    def values(self) -> dict[str, Any]:
        return super().values() | {
            "estimate": "composite" if "composite" in self.parts else "swept_area",
            "parts": {
                name: {
                    "totals": part.totals,
                    "by_age": part.by_age,
                    "interval_coverage": coverage_of(part),
                }
                for name, part in self.parts.items()
            },
            "hauls_removed": self.hauls_removed,
            "outliers": self.hauls[self.hauls["removed"]].drop(columns="removed"),
            "strata": self.strata,
            "series": self.series,
            "acoustic_consistency": self.acoustic_consistency,
            "cut_offs": self.cut_offs,
        }

    def tables(self) -> dict[str, Table]:
        parts = {_PARTS[name]: self.parts[name] for name in _PARTS if name in self.parts}
        totals = {name: part.totals for name, part in parts.items()}
        frame = pd.concat(totals, names=["part"]).reset_index("part").reset_index(drop=True)
        frame = frame.drop(columns="jolly_hampton_cv", errors="ignore")
        own = {
            "totals": Table("Totals", frame.replace({"quantity": LABELS})),
            "first_cut_offs": Table("The first cut-offs", self.cut_offs.head(_BRIEF_CUT_OFFS)),
            "cut_offs": Table("Scan of cut-offs", self.cut_offs, False),
            "series": Table("Swept-area estimates by year, in billions", self.series, False),
            "strata": Table("Strata, with fish per sq. nmi", self.strata, False),
            "hauls": Table("Bottom hauls, with fish per sq. nmi", self.hauls, False),
        }
        tables = super().tables()
        if "composite" in self.parts:
            tables = {
                name: table._replace(title=f"Composite: {table.title}")
                for name, table in tables.items()
            }
            bottom = self.parts["swept_area"]
            own["swept_area_by_age"] = Table("The swept-area part by age", bottom.by_age, False)
            own["swept_area_survey"] = Table(
                "The swept-area part, in billions by length and age", bottom.survey, False
            )
        own = {name: table._replace(title=self.title(table.title)) for name, table in own.items()}
        return tables | own | {"totals": with_coverage(own["totals"], parts)}

    def figures(self) -> dict[str, Figure]:
        from capjax.studies.survey.swept_area import figures

        made = super().figures() | {
            "cut_offs": figures.cut_off_scan(
                self.cut_offs, self.title, self.acoustic_consistency, self.hauls_removed
            )
        }
        if len(self.series) > 1:
            made["series"] = figures.biomass_by_year(self.series, self.standing, self.hauls_removed)
        if self.stations is not None:
            share = self.stations["density"] / self.stations["density"].max()
            made |= self._map(self.records, self.stations.assign(share=share), "its density")
        return made

    @property
    def _kind(self) -> str:
        return "Composite" if "composite" in self.parts else "Swept-area"
