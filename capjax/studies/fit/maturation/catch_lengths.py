"""The catch-lengths method: the winter catch as a sample of the autumn's maturing fish.

The table's `year` is that of the catch, one after the survey; `survey_year` may stand in its place.
Numbers may be in any unit and by age, and classes may be finer than the survey's. A class without a
row has no catch, where BS10 leaves it out. The survey's numbers are of all ages, or of ``--ages``.

To give an NLL, the shares are taken as normal with one `sigma`, over the classes that have fish in
the survey or the catch. The JSON has BS10's Q as `sum_of_squares`. A bootstrap of few years is too
narrow, so add ``--intervals jackknife`` to ``--bootstrap``.
"""

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.barents.survey import age_columns
from capjax.studies.common.fits.model import Model
from capjax.studies.fit.maturation import tables
from capjax.studies.fit.maturation.model import MEASURES, Prepared, restricted
from capjax.studies.fit.maturation.settings import MaturationSettings
from capjax_fitting import maturation
from capjax_fitting.maturation import CatchLengths

_shares = jax.jit(maturation.maturing_shares)


def prepare(reader: Reader[MaturationSettings]) -> Prepared:
    """The model of the catch's length distributions."""
    field = "catch_lengths" if reader.settings.catches is None else "catches"
    catch = reader.read(field, tables.CATCH_LENGTHS)
    years, data = _matched(reader, field, catch)
    problem = maturation.catch_length_problem(data)
    # Each year's shares add up to 1, which leaves one fewer that is free to differ.
    informative = int(np.sum(data.surveyed > 0)) - len(years)
    if informative < (free := len(set(problem.names) - set(reader.settings.fix))):
        raise InputError(
            f"{reader.source('survey').name}: too few length classes have fish to fit {free} "
            "parameters. Add years or ages, or hold parameters with --fix"
        )

    def residuals(values: dict[str, float]) -> pd.DataFrame:
        year, length = np.nonzero(data.occupied)
        observed = data.caught[year, length]
        predicted = np.asarray(_shares(values, data))[year, length]
        frame = pd.DataFrame(
            {
                "survey_year": years[year],
                "midpoint_cm": data.midpoint[length],
                "survey_share": data.surveyed[year, length] / data.surveyed.sum(axis=1)[year],
                "observed": observed,
                "predicted": predicted,
                "residual": (observed - predicted) / values["sigma"],
            }
        )
        frame.attrs["measure"] = "share of the catch"
        return frame

    model = Model(
        name="maturation from catch lengths",
        problem=problem,
        unit="survey_year",
        labels=years.tolist(),
        measures=MEASURES | {"sigma": "share"},
        residuals=residuals,
        rivals=restricted(problem, reader.settings.fix),
        intervals="jackknife",
    )
    return Prepared(model, tables.is_simulated(catch))


def _matched(
    reader: Reader[MaturationSettings], field: str, catch: pd.DataFrame
) -> tuple[NDArray[np.int64], CatchLengths]:
    """The survey years that have both fish and a catch, and the two on one set of classes."""
    settings, name, survey_name = (
        reader.settings,
        reader.source(field).name,
        reader.source("survey").name,
    )
    survey = calendar.select(
        tables.read_survey(reader), "year", survey_name, settings.years, settings.exclude_years
    )
    ages = [f"age{age}" for age in set(settings.ages or ())] or age_columns(survey)
    survey = survey.assign(number=survey[ages].sum(axis=1))
    survey, catch = survey[survey["number"] > 0], catch[catch["number"] > 0]
    years = np.intersect1d(survey["year"], catch["survey_year"])
    if not years.size:
        raise InputError(
            f"{name} has catches after the surveys of {calendar.spans(catch['survey_year'])}, "
            f"and the years chosen from {survey_name} have fish in {calendar.spans(survey['year'])}"
        )
    reader.note(f"The surveys of {calendar.spans(years)} have a catch to compare with.")
    survey, catch = survey[survey["year"].isin(years)], catch[catch["survey_year"].isin(years)]

    grid = survey.groupby("year")[["length_cm", "midpoint_cm"]].first().loc[catch["survey_year"]]
    edge, middle = grid.to_numpy().T
    width = 2 * (middle - edge)
    steps = (catch["length_cm"].to_numpy() - edge) / width
    own_width = 2 * (catch["midpoint_cm"] - catch["length_cm"]).to_numpy()
    straddles = steps - np.floor(steps + 1e-6) + own_width / width > 1 + 1e-6
    reader.refuse(
        field,
        pd.DataFrame({"length_cm": straddles}, index=catch.index),
        f"the class does not lie within one of those in {survey_name}",
    )
    catch = catch.assign(midpoint_cm=(middle + width * np.floor(steps + 1e-6)).round(6))

    classes = tables.classes_of(survey_name, survey, catch)
    surveyed, caught = (
        tables.by_length(table["number"], table[year], table["midpoint_cm"], years, classes)
        for table, year in ((survey, "year"), (catch, "survey_year"))
    )
    return years, CatchLengths(classes, surveyed, caught / caught.sum(axis=1, keepdims=True))
