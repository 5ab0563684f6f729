"""From any form of the data to one row for each cohort that was counted in two successive years.

| Form | Columns |
|---|---|
| A row to a cohort | `immature`, `mature`, `survivors`; optional `catch`, `year`, `age` |
| Barents Sea cohorts | `cohort`, `immature_age2`, `mature_age2`, `age3_next_year` |
| Long | `year`, `age`; `immature` and `mature`, or `number` and `mature` or `maturity`; `catch` |
| Numbers at age | `year`, `age1`, ...; likewise ``--mature`` or ``--maturity``, and ``--catches`` |
| A folder | Files with `abundance` or `number`, `mature`, `maturity` or `catch` in their names |

Numbers are billions, unless a header, ``--unit`` or a name such as `catch_millions.csv` gives
another unit. The rates are the same in any one unit. For numbers at age, the default ages run from
2, as far as the catch table has them. The fit takes from 3 to 5,000 cohorts.

More mature fish than fish, or more catch than mature fish, gives a warning in single cells. Over
the whole table it is an error, since a unit is then wrong. Under normal errors, a cohort with a
leverage over 0.5 is named if the other cohorts miss it by more than five standard errors.
"""

import numpy as np
import pandas as pd

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.stocks.barents.mortality import DOUBTFUL_YEARS
from capjax.stocks.cohorts import DATA, KEY, PARTS, places, skipped_years
from capjax.studies.fit.survival.settings import SurvivalSettings

NUMBERS = ["immature", "mature", "catch", "survivors"]

_FIELDS = {"mature": "mature", "maturity": "maturity", "catches": "catch"}
_FIRST_SURVEYED_AGE = 2
_FEWEST, _MOST = 3, 5_000
_FEWEST_TO_COMPARE, _MOST_LEVERAGE, _MOST_STANDARD_ERRORS = 8, 0.5, 5


def read_cohorts(reader: Reader[SurvivalSettings]) -> pd.DataFrame:
    """The columns `NUMBERS`, after `year` (or else `row`) and any `age`, oldest year first."""
    settings, table, name = reader.settings, reader.read("data", DATA), reader.source("data").name
    if "survivors" in table or "cohort" in table:
        for field in settings.given(*_FIELDS):
            raise InputError(f"{flag_name(field)} needs numbers at age by year as --cohorts")
        table = _from_cohort_table(reader, table) if "cohort" in table else table
    else:
        table = _from_numbers_at_age(reader, table)

    if "catch" not in table:
        if settings.given("missing_catch"):
            raise InputError(f"--missing-catch: there are no catches in {name}")
        reader.assume("No catch of mature fish is given, so it is taken as 0.")
        table = table.assign(catch=0.0)
    table = _complete(settings, reader.remarks, _chosen(reader, table))
    if not _FEWEST <= len(table) <= _MOST:
        raise InputError(
            f"{name}: the survival fit takes from {_FEWEST} to {_MOST:,} cohorts that were counted "
            f"in two successive years, not {len(table):,}"
        )
    _check_numbers(reader, table)
    if settings.errors == "normal":
        _doubt_a_deciding_cohort(reader.remarks, table)
    return table[[*(key for key in ("row", *KEY) if key in table), *NUMBERS]]


def _from_cohort_table(reader: Reader[SurvivalSettings], table: pd.DataFrame) -> pd.DataFrame:
    """The Barents Sea form, without the years that the benchmark takes no mortality from."""
    if "mature_age2" not in table:
        raise InputError(f"{reader.source('data').name}: no column mature_age2, which s2 needs")
    year = table["cohort"] + 2
    doubtful = year.isin(DOUBTFUL_YEARS) | table.get("catch_immature", year).isna()
    doubtful &= ~year.isin(reader.settings.exclude_years)
    if reader.settings.years is None and doubtful.any():
        reader.tell(
            "data",
            f"Left out survey years {calendar.spans(year[doubtful])}, which rest on the poor "
            "survey of 2016 or have no catch_immature yet. --years overrides this.",
        )
        table = table[~doubtful]
    names = {"immature_age2": "immature", "mature_age2": "mature", "age3_next_year": "survivors"}
    return table[list(names)].rename(columns=names).assign(year=table["cohort"] + 2, age=2)


def _from_numbers_at_age(reader: Reader[SurvivalSettings], table: pd.DataFrame) -> pd.DataFrame:
    """Pairs each year and age with the next year's number at the next age."""
    name = reader.source("data").name
    for field in reader.settings.given(*_FIELDS):
        if (column := _FIELDS[field]) in table:
            raise InputError(f"{flag_name(field)}: {name} has that already")
        part = reader.read(field, PARTS[column])
        for warning in skipped_years(table, part, column, name, reader.source(field).name):
            reader.warn(warning)
        table = table.merge(part, on=KEY, how="left")
    if "maturity" in table and "mature" in table:
        raise InputError(f"{name}: give mature numbers or proportions mature, and not both")
    if "maturity" in table:
        table = table.assign(mature=table["number"] * table["maturity"])
    elif "mature" not in table:
        raise InputError(f"{name} does not say which fish are mature; give --mature or --maturity")
    elif "number" in table and table["mature"].max() <= 1 < table["number"].median():
        reader.doubt(
            "data.mature",
            "No mature number is above 1. If they are proportions, name them 'maturity'.",
        )
    if "immature" in table:
        table = table.assign(number=table["immature"] + table["mature"])
    else:
        table = table.assign(immature=table["number"] - table["mature"])

    later = table[KEY].sub(1).assign(survivors=table["number"])
    table = table.merge(later, on=KEY, how="left")
    table = table[(table["year"] < table["year"].max()) & (table["age"] < table["age"].max())]
    if reader.settings.ages is None:
        usual = table["age"] >= min(_FIRST_SURVEYED_AGE, table["age"].max())
        if "catch" in table and table["catch"].notna().any():
            usual &= table["catch"].notna().groupby(table["age"]).transform("any")
        if not usual.all():
            reader.note(
                f"Followed the fish from age {calendar.spans(table['age'][usual])} (--ages)."
            )
        table = table[usual]
    return table


def _chosen(reader: Reader[SurvivalSettings], table: pd.DataFrame) -> pd.DataFrame:
    settings, name = reader.settings, reader.source("data").name
    for column, fields in (("year", ("years", "exclude_years")), ("age", ("ages",))):
        if column not in table and (given := settings.given(*fields)):
            raise InputError(f"{flag_name(given[0])}: {name} has no column {column}")
    if settings.ages is not None:
        if missing := set(settings.ages) - set(table["age"]):
            raise InputError(
                f"--ages: {name} cannot follow fish from age {calendar.spans(missing)}, only from "
                f"{calendar.spans(table['age'])}"
            )
        table = table[table["age"].isin(settings.ages)]
    if "year" not in table:
        return table.assign(row=table.index)
    return calendar.select(table, "year", name, settings.years, settings.exclude_years)


def _complete(settings: SurvivalSettings, remarks: Remarks, table: pd.DataFrame) -> pd.DataFrame:
    if (gaps := table[["immature", "mature", "survivors"]].isna().any(axis=1)).any():
        remarks.note(f"Left out for lack of a number in one of two surveys: {places(table[gaps])}.")
    table = table[~gaps]
    if not (gaps := table["catch"].isna()).any():
        return table
    if settings.missing_catch == "zero":
        remarks.warn(f"The missing catch of {places(table[gaps])} is assumed to be 0.")
        return table.fillna({"catch": 0.0})
    remarks.note(f"Left out for lack of a catch (--missing-catch): {places(table[gaps])}.")
    return table[~gaps]


def _check_numbers(reader: Reader[SurvivalSettings], table: pd.DataFrame) -> None:
    name = reader.source("data").name
    for part, whole, what in (
        (table["mature"], table["mature"] + table["immature"], "mature fish exceed the total"),
        (table["catch"], table["mature"], "fish caught exceed the mature ones"),
    ):
        if part.sum() > whole.sum():
            raise InputError(
                f"{name}: over all years the {what}: {part.sum():.4g} against {whole.sum():.4g} "
                "billion. State each table's unit, as in --unit catches.ages=millions"
            )
        if (excess := part > whole).any():
            reader.warn(
                f"The {what} in {places(table[excess])}. The numbers were used as they are."
            )
    if reader.settings.errors == "lognormal" and (none := table["survivors"] == 0).any():
        raise InputError(
            f"{name}: there are no survivors from {places(table[none])}, and a lognormal number "
            "cannot be 0. Use --errors normal, or other --ages or --years"
        )


def _doubt_a_deciding_cohort(remarks: Remarks, table: pd.DataFrame) -> None:
    """One far too large a cohort pulls the fit onto itself, so its own residual hides it."""
    design = np.column_stack([table["immature"], table["mature"] - table["catch"]])
    leverage = np.sum(design * np.linalg.pinv(design).T, axis=1)
    at, found = int(leverage.argmax()), table["survivors"].to_numpy()
    if len(table) < _FEWEST_TO_COMPARE or not _MOST_LEVERAGE < leverage[at] < 1 - 1e-9:
        return
    others = np.arange(len(table)) != at
    expected = design @ np.linalg.lstsq(design[others], found[others])[0]
    variance = np.sum((found - expected)[others] ** 2) / (len(table) - 3) / (1 - leverage[at])
    limit = max(_MOST_STANDARD_ERRORS * np.sqrt(variance), 0.01 * found[at])
    if abs(found[at] - expected[at]) > limit:
        remarks.doubt(
            "outlier",
            f"The cohort of {places(table.iloc[[at]])} decides the fit. By the other cohorts it "
            f"would have {expected[at]:.4g} billion survivors, and the data have {found[at]:.4g}. "
            "Is a number behind it mistyped?",
        )
