"""The length classes and ages of an estimate, and which of them are maturing."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.errors import InputError
from capjax.core.remarks import Doubt, Remarks
from capjax.reading.numbers import Floats
from capjax.stocks.barents.survey import CUT_OFF_CM, LOGISTIC_P1, LOGISTIC_P2_CM
from capjax.stocks.survey.settings import EstimateSettings
from capjax_kernels import maturation
from capjax_kernels.survey_bootstrap import Classes

MATURE_STAGE = 3
_FIRST_TWO_DIGIT_CODE = 10


class Grid(NamedTuple):
    """The length classes and ages of an estimate.

    Attributes:
        first: The shortest class, counted in widths from 0.
        ages: Those that were found. Arrays by age have one more place, for unknown age.
        mature_stage: Where fish are told by stage, each age is two groups, the immature first.
    """

    first: int
    size: int
    width: float
    ages: tuple[int, ...]
    mature_stage: int | None = None

    @classmethod
    def of(cls, fish: pd.DataFrame, width: float, mature_stage: int | None = None) -> "Grid":
        """The grid that holds all of `fish`."""
        classes = cls(0, 0, width, ()).place(fish)
        ages = tuple(int(age) for age in np.unique(fish["age"].dropna()))
        return cls(int(classes.min()), int(np.ptp(classes)) + 1, width, ages, mature_stage)

    @property
    def edges(self) -> Floats:
        """The classes' lower edges, in cm."""
        return (self.width * (self.first + np.arange(self.size, dtype=np.float64))).round(6)

    @property
    def midpoints(self) -> Floats:
        """The classes' midpoints, in cm."""
        return (self.edges + self.width / 2).round(6)

    @property
    def labels(self) -> list[str]:
        """The names of the places of an array by age."""
        return [*map(str, self.ages), "unknown"]

    def place(self, fish: pd.DataFrame) -> NDArray[np.intp]:
        """The class of each fish."""
        return np.floor(fish["length_cm"].to_numpy() / self.width + 1e-6).astype(int) - self.first


def grid_and_classes(
    settings: EstimateSettings, remarks: Remarks, fish: pd.DataFrame
) -> tuple[Grid, Classes]:
    """The grid of `fish`, and which parts of it are maturing. Fish of age 0 never are."""
    stage = None
    method = settings.method.maturation
    if method == "stage":
        stage = settings.mature_stage or MATURE_STAGE
        if settings.mature_stage is None:
            remarks.warn(
                f"Fish are assumed to be maturing from stage {stage}; give --mature-stage."
            )
        if stage < _FIRST_TWO_DIGIT_CODE <= (lowest := fish["stage"].min()):
            text = (
                f"The maturity stages run from {lowest:.0f} to {fish['stage'].max():.0f}, so from "
                f"stage {stage} every fish would be maturing. Give --mature-stage in their own "
                "scale, such as 62 or 63 in ICES's scale of 61 to 66"
            )
            remarks.weigh(Doubt("mature-stage", text, certain=True))
    grid = Grid.of(fish, settings.length_interval, stage)
    age, old_enough = np.eye(len(grid.labels)), np.array([*grid.ages, 1]).clip(max=1.0)
    if method == "stage":
        by_group = np.concatenate([0 * old_enough, old_enough])
        return grid, Classes(np.vstack([age, age]), np.ones(grid.size), by_group)
    if method == "none":
        return grid, Classes(age, np.zeros(grid.size), old_enough)
    if not (settings.is_capelin or settings.maturation_length):
        raise InputError(f"--maturation {method} needs --maturation-length for {settings.species}")
    if method == "cut-off":
        share = maturation.cut_off(grid.midpoints, settings.maturation_length or CUT_OFF_CM)
    else:
        curve = (
            settings.maturation_slope or LOGISTIC_P1,
            settings.maturation_length or LOGISTIC_P2_CM,
        )
        share = maturation.logistic(grid.midpoints, *curve)
    return grid, Classes(age, np.asarray(share), old_enough)
