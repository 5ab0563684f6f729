"""What a row of the table of fish stands for: how many measured fish, and of which species."""

import numpy as np
import pandas as pd

from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.reading.context import listed, quoted
from capjax.reading.survey.fish import CONDITION, WEIGHT_FACTOR
from capjax.stocks.survey import species
from capjax.stocks.survey.settings import EstimateSettings

_DEFAULTS = {
    "age": np.nan,
    "weight_g": np.nan,
    "stage": np.nan,
    "count": 1.0,
    "raising_factor": 1.0,
}


def completed(reader: Reader[EstimateSettings], fish: pd.DataFrame) -> pd.DataFrame:
    """The fish with every optional column, and with `species` only if there are several."""
    raises = _count_raises(reader, fish)
    fish = fish.assign(**{name: value for name, value in _DEFAULTS.items() if name not in fish})
    if raises:
        fish = fish.assign(raising_factor=fish["count"] * fish["raising_factor"], count=1.0)
    if reader.settings.is_capelin:
        condition = fish[["weight_g"]].div(CONDITION * fish["length_cm"] ** 3, axis=0)
        reader.refuse(
            "fish",
            (condition > WEIGHT_FACTOR) | (condition < 1 / WEIGHT_FACTOR),
            f"is over {WEIGHT_FACTOR} times off for the fish's length; "
            "correct it or leave it empty",
        )
    if "species" not in fish or fish["species"].nunique() == 1:
        return fish.drop(columns="species", errors="ignore")
    if reader.settings.species != species.ALL:
        raise InputError(
            f"{reader.source('fish').name} has the species "
            f"{listed(map(quoted, fish['species'].unique()))}. Keep one, or give --species all"
        )
    reader.note("Ages are not added across species, so all the fish count as of unknown age.")
    return fish.assign(age=np.nan)


def _count_raises(reader: Reader[EstimateSettings], fish: pd.DataFrame) -> bool:
    """A raising factor is seldom whole, and most fish of a haul share theirs."""
    if "count" not in fish or reader.settings.counts != "auto":
        return reader.settings.counts == "raising"
    count, name = fish["count"], reader.source("fish").name
    if "raising_factor" in fish or count.isin([0, 1]).all():
        return False
    alike = count.groupby([fish["station"], count]).transform("size")
    shared = (alike > 1) & (alike > count.groupby(fish["station"]).transform("size") / 2)
    raises = shared[count != 1].mean() > 0.5
    if not raises and (count % 1 == 0).all():
        reader.tell(
            "fish",
            f"{name}: count is taken as a number of measured fish. If it raises a sample to its "
            "catch, give --counts raising.",
        )
        return False
    (reader.note if raises else reader.warn)(
        f"{name}: count is taken as a raising factor, which shapes the lengths but does not weight "
        "ages and weights. If a row stands for so many measured fish, give --counts fish."
    )
    return True
