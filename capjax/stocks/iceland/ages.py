"""Corrections of the autumn survey for its ratio of ages (WKCAPELIN I01, section 3).

Maturity is hard to judge in September. The corrections trust the older fish, which all mature, and
scale the younger ones until the ratio agrees with a later sample.

With p the older fish's share by number in autumn and q their later share, ``winter`` takes q from
`winter_billion` and ``catch`` from `season_catch_share`, and both use `ratio_factor`. ``cohorts``
uses `cohort_factor`, with `catch_between_billion` and ``--mortality-between``. A table's `age` is
that in autumn. The bundled one is for 2021/22 only, and gives 0.731 where I01's rounded shares
give 0.726.
"""

import math
from dataclasses import replace

import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.reading import Column, Reader, Schema, screening
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.settings import ProjectionSettings

OLDER_FROM_AGE = 3

AGES = Schema(
    "age composition",
    (
        Column("season", q.YEAR, required=False),
        Column("age", replace(q.AGE, possible=(1, 10))),
        Column("autumn_billion", iceland.NUMBER_AT_AGE),
        Column("autumn_kt", iceland.PART_BIOMASS),
        Column("winter_billion", iceland.NUMBER_AT_AGE, required=False),
        Column("catch_between_billion", iceland.NUMBER_AT_AGE, required=False),
        Column("season_catch_share", iceland.AGE_SHARE, required=False),
    ),
    key=("season", "age"),
    year="season",
    checks=(
        screening.each_year("autumn_kt", iceland.SURVEY_BIOMASS),
        screening.each_year("autumn_billion", iceland.SURVEY_NUMBER),
        screening.each_year("winter_billion", iceland.SURVEY_NUMBER),
    ),
)

_NEEDS = {
    "winter": ["winter_billion"],
    "cohorts": ["winter_billion", "catch_between_billion"],
    "catch": ["season_catch_share"],
}
_LARGEST_SCALE = 10


def survivors(number: float, catch: float, mortality: float) -> float:
    """A year class in winter: N exp(-M) - C.

    Example:
        >>> round(survivors(7.63, 1.73, 4 * 0.035), 2)
        4.9
    """
    return number * math.exp(-mortality) - catch


def ratio_factor(autumn_share: float, later_share: float) -> float:
    """The factor on the younger fish that turns the older ones' share p into q (methods 1 and 3).

    It is (1 - q) p / ((1 - p) q).
    """
    return (1 - later_share) * autumn_share / ((1 - autumn_share) * later_share)


def cohort_factor(
    numbers: tuple[float, float], catches: tuple[float, float], share: float, mortality: float
) -> float:
    """The factor after which the older fish are `share` of the `survivors` (method 2).

    Args:
        numbers: The younger and the older fish in autumn, like `catches` between the surveys.
    """
    younger = survivors(numbers[1], catches[1], mortality) * (1 - share) / share
    return (younger + catches[0]) * math.exp(mortality) / numbers[0]


def biomass_factor(factor: float, older_biomass_share: float) -> float:
    """What a `factor` on the younger fish does to the whole survey."""
    return older_biomass_share + (1 - older_biomass_share) * factor


def read_age_correction(reader: Reader[ProjectionSettings], season: int | None) -> float:
    """The factor on the autumn survey's biomass that ``--age-correction`` gives."""
    method, mortality = reader.settings.age_correction, reader.settings.mortality_between
    if method is None:
        return 1.0
    table, name = _of_season(reader, season), reader.source("ages").name
    for column in _NEEDS[method]:
        if column not in table:
            raise InputError(f"--age-correction {method} needs the column {column!r} in {name}")
    older = table["age"] >= OLDER_FROM_AGE

    def split(column: str) -> tuple[float, float]:
        return float(table.loc[~older, column].sum()), float(table.loc[older, column].sum())

    def share(column: str) -> float:
        if min(split(column)) <= 0:
            raise InputError(
                f"{name}, column {column!r}: a ratio needs fish both under age {OLDER_FROM_AGE} "
                "and from that age on"
            )
        return split(column)[1] / sum(split(column))

    later = share(_NEEDS[method][0])
    factor = ratio_factor(share("autumn_billion"), later)
    if method == "cohorts":
        numbers, catches = split("autumn_billion"), split("catch_between_billion")
        if survivors(numbers[1], catches[1], mortality) <= 0:
            raise InputError(f"{name}: the catch between the surveys leaves none of the older fish")
        factor = cohort_factor(numbers, catches, later, mortality)
    scale = biomass_factor(factor, share("autumn_kt"))
    if scale > _LARGEST_SCALE:
        raise InputError(f"{name}: these ages would multiply the autumn survey by {scale:.3g}")
    if iceland.AUTUMN_SCALE.unusual(scale):
        usual = replace(iceland.AUTUMN_SCALE, advice="Is a number at age mistyped?")
        reader.doubt("ages", f"{name} gives a factor of {scale:.3g}, but {usual.fault(scale)}")
    (reader.warn if factor > 1 else reader.note)(
        f"The age correction multiplies the autumn survey's younger fish by {factor:.3f}, and its "
        f"biomass by {scale:.3f}. WKCAPELIN did not adopt it."
    )
    return scale


def _of_season(reader: Reader[ProjectionSettings], season: int | None) -> pd.DataFrame:
    table, source = reader.read("ages", AGES), reader.source("ages")
    if "season" not in table:
        return table
    if season is not None:
        years.require([season], table["season"], "--age-correction", source.name)
        return table[table["season"] == season]
    if source.bundled or table["season"].nunique() > 1:
        raise InputError(
            f"--age-correction: {source.name} is for {years.spans(table['season'])}; "
            "give --year, or your own --ages"
        )
    return table
