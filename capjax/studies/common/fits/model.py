"""What a model tells the shared analysis about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from jaxtyping import Array

from capjax.studies.common.fits.settings import Intervals
from capjax_fitting.intervals import Scatter
from capjax_fitting.problem import Problem, Values

SIGMA = Scatter("sigma", 2)


@dataclass(frozen=True)
class Model:
    """A problem for the fitter, with the words and tables that its result needs.

    Attributes:
        name: As it reads in a sentence and in a comparison.
        unit: The column name of what is resampled or left out, such as "survey_year".
        labels: The value of that column for each of the problem's units, oldest first.
        measures: The unit of measurement of each parameter and derived quantity that has one.
        residuals: The table of residuals at given parameter values. It has the column `unit`, then
            any others, then `observed`, `predicted` and `residual` (standardised).
        derived: Functions of the parameters to report beside them.
        rivals: Other models of the same observations, by name, for ``--compare``.
        constants: Columns to add to the bootstrap replicates, so that a reader knows their model.
        intervals: The default of ``--intervals``.
        skewed: Whether the likelihood is so far from a parabola that small-sample intervals come
            from the profile even where the Hessian's errors hold.
        scatter: The parameter that small-sample intervals allow for having estimated.
    """

    name: str
    problem: Problem
    unit: str
    labels: Sequence[int | str]
    measures: Mapping[str, str]
    residuals: Callable[[dict[str, float]], pd.DataFrame]
    derived: Mapping[str, Callable[[Values], Array]] = field(default_factory=dict)
    rivals: Mapping[str, Problem] = field(default_factory=dict)
    constants: Mapping[str, int | str] = field(default_factory=dict)
    intervals: Intervals = "asymptotic"
    skewed: bool = False
    scatter: Scatter = SIGMA

    @property
    def unit_words(self) -> str:
        """`unit` as it reads in a sentence."""
        return self.unit.replace("_", " ")
