"""The staged method: fish of known length whose gonads show whether they are maturing.

`immature` may stand in place of `total`. With neither, each row is one fish, and `maturing` is 0 or
1. `year`, `sample` and `sex` are optional. `length_cm` is a class's lower edge, unless the header
or ``--length-mark`` says otherwise.

With both sexes, p1 is the geometric mean of their slopes and p2 the mean of their lengths.
`p1_ratio` is the males' p1 over the females', and `p2_gap` is the males' p2 less the females'. Fix
them at 1 and 0 to make the sexes alike. A table with unsexed fish needs ``--pool-sexes``.

Refits draw the first of year, sample and length class of which there are five, or ``--resample``.
There may be 1,000 of those, with 50,000 groups by length and sex in all.
"""

from functools import partial

import jax
import numpy as np
import pandas as pd

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.studies.common.fits.model import Model
from capjax.studies.fit.maturation import tables
from capjax.studies.fit.maturation.model import MEASURES, Prepared, restricted
from capjax.studies.fit.maturation.settings import MaturationSettings
from capjax_fitting import maturation
from capjax_fitting.maturation import FEMALE, MALE, Staged
from capjax_fitting.problem import Values

SEXES = {"female": FEMALE, "male": MALE}

_SPELLINGS = {"f": "female", "female": "female", "m": "male", "male": "male"}
_ALIKE = {"one slope": {"p1_ratio": 1.0}, "one curve": {"p1_ratio": 1.0, "p2_gap": 0.0}}
_FEWEST_UNITS = 5
_MOST_UNITS = 1_000
_MOST_GROUPS = 50_000
_log_odds = jax.jit(maturation.staged_log_odds)


def prepare(reader: Reader[MaturationSettings]) -> Prepared:
    """The model of the staged fish."""
    table = _read(reader)
    unit, labels, number = _units(reader, table)
    kinds = ["sex", "midpoint_cm"] if "sex" in table else ["midpoint_cm"]
    groups = table.assign(number=number).groupby(["number", *kinds])[["maturing", "total"]].sum()
    groups = groups.reset_index()
    place = (groups["number"].to_numpy(), groups.groupby("number").cumcount().to_numpy())
    shape = (len(labels), int(place[1].max()) + 1)
    if shape[0] > _MOST_UNITS or shape[0] * shape[1] > _MOST_GROUPS:
        raise InputError(
            f"{reader.source('staged').name}: there are {shape[0]:,} of {unit}, with up to "
            f"{shape[1]:,} groups by length and sex in each. The limits are {_MOST_UNITS:,} and "
            f"{_MOST_GROUPS:,} in all; give another --resample"
        )

    def padded(column: pd.Series) -> np.ndarray:
        array = np.zeros(shape)
        array[place] = column
        return array

    sex = padded(groups["sex"].map(SEXES)) if "sex" in table else None
    data = Staged(
        padded(groups["midpoint_cm"]), padded(groups["maturing"]), padded(groups["total"]), sex
    )
    problem = maturation.staged_problem(data)
    by_sex = {
        f"{name}_{word}": partial(_of_sex, index, code)
        for index, name in enumerate(MEASURES)
        for word, code in (SEXES.items() if sex is not None else ())
    }

    def residuals(values: dict[str, float]) -> pd.DataFrame:
        odds = np.asarray(_log_odds(values, data))[place]
        frame = groups[[*kinds, "total"]].assign(
            observed=groups["maturing"] / groups["total"],
            predicted=np.exp(-np.logaddexp(0, -odds)),
        )
        frame.insert(0, unit, np.asarray(labels)[place[0]])
        frame["residual"] = _deviance_residuals(frame, odds)
        frame.attrs["measure"] = "share maturing"
        return frame

    model = Model(
        name="maturation from staged fish",
        problem=problem,
        unit=unit,
        labels=labels,
        measures=MEASURES | {"p2_gap": "cm"} | {name: MEASURES[name[:2]] for name in by_sex},
        residuals=residuals,
        derived=by_sex,
        rivals=restricted(problem, reader.settings.fix, _ALIKE if by_sex else {}),
    )
    return Prepared(model, tables.is_simulated(table))


def _read(reader: Reader[MaturationSettings]) -> pd.DataFrame:
    """The rows that have fish. They keep their `sex` only if two sexes are to be told apart."""
    settings, name = reader.settings, reader.source("staged").name
    table = reader.read("staged", tables.STAGED)
    if "year" in table:
        table = calendar.select(table, "year", name, settings.years, settings.exclude_years)
    elif idle := settings.given("years", "exclude_years"):
        raise InputError(f"{flag_name(idle[0])}: {name} has no column 'year'")
    table = table[table["total"] > 0]
    if table.empty:
        raise InputError(f"{name} has no fish to fit")
    if "sex" not in table:
        if settings.pool_sexes:
            raise InputError(f"--pool-sexes: {name} has no column 'sex'")
        return table
    if settings.pool_sexes:
        return table.drop(columns="sex")
    sex = table["sex"].str.lower().map(_SPELLINGS)
    cause = "write female, male, f or m, or give --pool-sexes to fit one curve to all"
    reader.refuse("staged", sex.isna().to_frame(), cause)
    if sex.nunique() == 1:
        reader.warn(
            f"All the fish in {name} are {sex.iloc[0]}, so the curve is for that sex alone."
        )
        return table.drop(columns="sex")
    reader.note(
        "p1 is the geometric mean of the two sexes' slopes, and p2 the mean of their lengths."
    )
    return table.assign(sex=sex)


def _units(
    reader: Reader[MaturationSettings], table: pd.DataFrame
) -> tuple[str, list[int | str], np.ndarray]:
    """What refits draw: its name, the label of each, and the number of each row's."""
    settings, name = reader.settings, reader.source("staged").name
    keys = {key: table[key] for key in ("year", "sample") if key in table}
    if len(keys) == 2:
        keys["sample"] = keys["year"].astype(str) + " " + keys["sample"]
    plenty = [key for key, column in keys.items() if column.nunique() >= _FEWEST_UNITS]
    unit = settings.resample or (plenty[0] if plenty else "class")
    keys["class"] = table["midpoint_cm"]
    if unit not in keys:
        raise InputError(f"--resample {unit}: {name} has no column {unit!r}")
    if settings.retro and unit != "year":
        remedy = "give --resample year" if "year" in keys else f"{name} has no column 'year'"
        raise InputError(f"--retro peels off years: {remedy}")
    if settings.resample is None and (settings.bootstrap or settings.leave_one_out):
        reader.note(f"Refits draw or leave out staged fish by {unit}; --resample changes that.")
    number, labels = pd.factorize(keys[unit], sort=True)
    return {"year": "survey_year", "class": "class_cm"}.get(unit, unit), labels.tolist(), number


def _of_sex(index: int, sex: float, values: Values) -> jax.Array:
    return maturation.curve_of(sex, values)[index]


def _deviance_residuals(frame: pd.DataFrame, log_odds: np.ndarray) -> pd.Series:
    def part(share: pd.Series, odds: np.ndarray) -> pd.Series:
        return share * (np.log(share.where(share > 0, 1)) + np.logaddexp(0, -odds))

    share = frame["observed"]
    deviance = 2 * frame["total"] * (part(share, log_odds) + part(1 - share, -log_odds))
    return np.sign(share - frame["predicted"]) * deviance.clip(lower=0) ** 0.5
