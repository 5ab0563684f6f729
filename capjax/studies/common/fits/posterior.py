"""Named draws from a posterior: their summary, their grade, and their forms for other programs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from capjax.core.answer import Table
from capjax.stocks.replicates import UNCONVERGED
from capjax.studies.common.fits import inference_data
from capjax_fitting import diagnostics
from capjax_fitting.diagnostics import LEAST_ESS, MOST_RHAT, Grade
from capjax_fitting.problem import Floats


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """The draws of several Markov chains.

    Attributes:
        draws: An array (chain, draw) for each quantity, or (chain, draw, label) for one that has
            `labels`. In a table such a quantity has a name for each label, as in ``m[1989]``.
        divergent: How many transitions diverged on the way to each draw.
        thin: The transitions that were made for each draw.
        labels: For each quantity with a third axis, that axis's values and name, such as the years.
        measures: The unit of measurement of each quantity that has one.
        priors: The prior of each quantity that has one, in words.
        constants: Further columns for the table of draws, such as the parameters that were fixed.
        statistics: The sampler's other arrays (chain, draw), under ArviZ's names for them.
        prior_draws: Evenly spaced quantiles of each prior, for the figure.
        stops: The transitions that a constraint cut short, which are not divergences.
    """

    draws: Mapping[str, Floats]
    divergent: np.ndarray
    thin: int = 1
    labels: Mapping[str, pd.Index] = field(default_factory=dict)
    measures: Mapping[str, str] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, float | str] = field(default_factory=dict)
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)
    prior_draws: Mapping[str, Floats] = field(default_factory=dict)
    stops: int = 0

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each quantity: its median, central 95% interval and diagnostics."""
        lower, median, upper = np.quantile(self._stacked, (0.025, 0.5, 0.975), axis=(0, 1))
        return pd.DataFrame(
            {
                "parameter": list(self._columns),
                "unit": [self.measures.get(name, "") for name in self._columns.values()],
                "median": median,
                "lower": lower,
                "upper": upper,
                **diagnostics.diagnose(self._stacked)._asdict(),
            }
        )

    @cached_property
    def grade(self) -> Grade:
        """The worst diagnostics of any quantity, and whether the draws can be used."""
        found = diagnostics.Diagnostics(*self.summary[["rhat", "ess_bulk", "ess_tail"]].T.values)
        return diagnostics.grade(found, int(self.divergent.sum()), self.divergent.size * self.thin)

    @property
    def medians(self) -> dict[str, float]:
        """The median of each quantity without labels."""
        return self._scalars["median"].to_dict()  # type: ignore[return-value]

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 2.5% and 97.5% points of each quantity without labels."""
        ends = self._scalars[["lower", "upper"]]
        return {name: (lower, upper) for name, lower, upper in ends.itertuples()}

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The grade, as the JSON has it."""
        return {**self.grade._asdict(), "constraint_stops": self.stops, "converged": self.grade.ok}

    def by_label(self, name: str) -> pd.DataFrame:
        """The rows of `summary` for a quantity with labels, indexed by them."""
        rows = self.summary[[own == name for own in self._columns.values()]]
        return rows.drop(columns=["parameter", "unit"]).set_axis(self.labels[name])

    def frame(self) -> pd.DataFrame:
        """A row for each draw. Chains and draws are numbered from 0, as in ArviZ."""
        chain, draw = np.indices(self.divergent.shape).reshape(2, -1)
        columns = dict(zip(self._columns, self._stacked.reshape(len(draw), -1).T, strict=True))
        return pd.DataFrame({"chain": chain, "draw": draw, **columns, **self.constants})

    def values(self) -> dict[str, Any]:
        """The JSON keys."""
        return {
            "draws": self.divergent.size,
            "chains": len(self.divergent),
            "thin": self.thin,
            "medians": self.medians,
            "intervals": self.intervals,
            "priors": dict(self.priors),
            "diagnostics": self.diagnostics,
        }

    def tables(self) -> dict[str, Table]:
        """The summary of the quantities without labels, the priors, and the draws.

        Draws that failed their diagnostics get the status "unconverged", so that no advice takes
        them from a file.
        """
        title = (
            f"Posterior medians and 95% intervals: {self.divergent.size:,} draws in "
            f"{len(self.divergent)} chains, {self.grade.divergences:,} divergent"
        )
        tables = {"posterior": Table(title, self._scalars.reset_index())}
        if self.priors:
            priors = pd.DataFrame(self.priors.items(), columns=["parameter", "prior"])
            tables["priors"] = Table("Priors", priors)
        draws = self.frame() if self.grade.ok else self.frame().assign(status=UNCONVERGED)
        return tables | {"draws": Table("Posterior draws", draws, brief=False)}

    def warning(self, lengthen: str, steady: str) -> str | None:
        """Why the draws must not be used and what to do about it, or None if they can be.

        Args:
            lengthen: How a user gets longer chains, such as "Raise --posterior".
            steady: How a user gets fewer divergent transitions.
        """
        grade, rows, faults = self.grade, self.summary.set_index("parameter"), []
        if grade.ok:
            return None
        if np.isnan(grade.max_rhat + grade.min_ess):
            name = rows[["rhat", "ess_bulk", "ess_tail"]].isna().any(axis=1).idxmax()
            faults.append(f"the draws of {name} are too few, all equal or not all finite")
        else:
            if not grade.mixed:
                faults.append(
                    f"the chains disagree about {rows['rhat'].idxmax()} (R-hat is "
                    f"{grade.max_rhat:.3f}, and should be under {MOST_RHAT})"
                )
            if not grade.long_enough:
                name = rows[["ess_bulk", "ess_tail"]].min(axis=1).idxmin()
                faults.append(
                    f"{name} has an effective sample size of {int(grade.min_ess)} (it should be "
                    f"over {LEAST_ESS})"
                )
        remedies = [lengthen] if faults else []
        if not grade.stable:
            faults.append(f"{grade.divergences:,} of {grade.transitions:,} transitions diverged")
            remedies.append(steady)
        return f"Do not use the posterior: {', and '.join(faults)}. {'. '.join(remedies)}."

    def to_arviz(self) -> Any:
        """The draws as an InferenceData in ArviZ 0.x, and as a DataTree in ArviZ 1.x."""
        return inference_data.to_arviz(self._groups, self.labels)

    def to_netcdf(self) -> bytes:
        """The content of a file that ``arviz.from_netcdf`` opens. Making it needs no ArviZ."""
        return inference_data.to_netcdf(self._groups, self.labels)

    @property
    def _groups(self) -> inference_data.Groups:
        statistics = {"diverging": self.divergent > 0, **self.statistics}
        return {"posterior": dict(self.draws), "sample_stats": statistics}

    @cached_property
    def _columns(self) -> dict[str, str]:
        """The quantity of each column of `_stacked`, by the column's name."""
        return {
            column: name
            for name in self.draws
            for column in (
                [f"{name}[{label}]" for label in self.labels[name]]
                if name in self.labels
                else [name]
            )
        }

    @cached_property
    def _stacked(self) -> Floats:
        return np.concatenate([np.atleast_3d(own) for own in self.draws.values()], axis=2)

    @property
    def _scalars(self) -> pd.DataFrame:
        return self.summary[self.summary["parameter"].isin(self.draws)].set_index("parameter")
