"""The errors of a projection's inputs: their sizes, and their covariances."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.settings import flag_name
from capjax.reading import Column, Reader, Schema, either
from capjax.stocks.ages import by_age
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.assessed.schedule import PRERECRUIT_LIMIT, catch_weights
from capjax.studies.project.basis import Basis, by_year, past_recruits
from capjax.studies.project.settings import ProjectSettings

ASSUMED_CVS = {"stock_cv": 0.2, "catch_cv": 0.1}
"""Within the ranges of Rivard and Foy's Tables 1 and 3."""

_PAIR = (Column("first"), Column("second"))
COVARIANCES = either(
    Schema("correlations", (*_PAIR, Column("correlation", assessed.CORRELATION))),
    Schema("covariances", (*_PAIR, Column("covariance", assessed.COVARIANCE))),
)


class Errors(NamedTuple):
    """The inputs in the order of the kernel's factors.

    Attributes:
        inputs: Each one's name, component, CV and the CV's origin.
        covariance: Of their relative errors.
    """

    inputs: pd.DataFrame
    covariance: np.ndarray


def weight_error(weights: pd.DataFrame) -> np.ndarray:
    """The root mean square of (W[t] - W[t+2]) / W[t+2] at each age; NaN without such a pair."""
    known = weights.where(weights > 0)
    later = known.set_axis(known.index - 2)
    return np.sqrt((((known - later) / later) ** 2).mean()).to_numpy(float)


def recruitment_error(recruits: pd.Series) -> float:
    """The standard deviation of past recruits over their mean."""
    return float(recruits.std() / recruits.mean()) if recruits.any() else np.nan


def read_errors(reader: Reader[ProjectSettings], basis: Basis) -> Errors:
    """The CVs that were given, estimated or assumed, and any covariances."""
    ages = basis.stock.ages
    young = basis.partial_recruitment < PRERECRUIT_LIMIT
    blocks = (
        (
            "stock",
            ages,
            np.where(young, "prerecruits", "stock size"),
            _assumed(reader.settings, "stock_cv", ages),
        ),
        ("catch", ages, "catch at age", _assumed(reader.settings, "catch_cv", ages)),
        ("weight", ages, "weights", _weight_cvs(reader.settings, basis)),
        ("recruits", basis.years, "recruitment", _recruit_cvs(reader.settings, basis)),
    )
    inputs = pd.concat(
        pd.DataFrame(
            {
                "input": [f"{stem}_{key}" for key in keys],
                "component": component,
                "cv": cvs,
                "origin": origin,
            }
        )
        for stem, keys, component, (cvs, origin) in blocks
    ).reset_index(drop=True)
    errors = Errors(inputs, np.diag(inputs["cv"].to_numpy() ** 2))
    if reader.settings.covariances is not None:
        errors = _with_covariances(reader, errors)
    if assumed := errors.inputs[errors.inputs["origin"] == "assumed"].to_dict("records"):
        fields = dict.fromkeys(row["input"].split("_")[0] + "_cv" for row in assumed)
        listed = " and ".join(f"{flag_name(field)} {ASSUMED_CVS[field]:g}" for field in fields)
        reader.warn(
            f"The error budget rests on assumed values, {listed}. Give the assessment's own."
        )
    return errors


def _assumed(settings: ProjectSettings, field: str, ages: np.ndarray) -> tuple[np.ndarray, str]:
    if getattr(settings, field) is None:
        return np.full(len(ages), ASSUMED_CVS[field]), "assumed"
    return by_age(settings, field, ages), "given"


def _weight_cvs(settings: ProjectSettings, basis: Basis) -> tuple[np.ndarray, str]:
    stock = basis.stock
    if settings.weight_cv is not None:
        return by_age(settings, "weight_cv", stock.ages), "given"
    cvs = weight_error(catch_weights(stock))
    if (unknown := np.isnan(cvs) & (basis.projection.schedule.catch_weight > 0)).any():
        raise InputError(
            f"{stock.name} has no weights two years apart at age {years.spans(stock.ages[unknown])}"
            ", so their error cannot be estimated; give --weight-cv"
        )
    return np.nan_to_num(cvs), "estimated"


def _recruit_cvs(settings: ProjectSettings, basis: Basis) -> tuple[np.ndarray, str]:
    count = len(basis.years)
    if settings.recruit_cv is not None:
        return by_year(settings.recruit_cv, count, "--recruit-cv"), "given"
    cv = recruitment_error(past_recruits(basis.stock, settings))
    if np.isnan(cv):
        raise InputError(
            f"{basis.stock.name} has too few years of recruits for their CV; give --recruit-cv"
        )
    return np.full(count, cv), "estimated"


def _with_covariances(reader: Reader[ProjectSettings], errors: Errors) -> Errors:
    table, name = reader.read("covariances", COVARIANCES), reader.source("covariances").name
    names = pd.Index(errors.inputs["input"])
    pairs = table[["first", "second"]]
    examples = ", ".join(names[~names.str.split("_").str[0].duplicated()])
    reader.refuse("covariances", ~pairs.isin(list(names)), f"is not an input; write as {examples}")
    first, second = (names.get_indexer(pd.Index(pairs[column])) for column in pairs)
    column = table.columns[-1]
    values, own = table[column].to_numpy(float), first == second

    def refuse(bad: np.ndarray, cause: str) -> None:
        reader.refuse("covariances", pd.DataFrame({column: bad}, table.index), cause)

    pair = np.minimum(first, second) * len(names) + np.maximum(first, second)
    earlier = table[column].groupby(pair).transform("first").to_numpy()
    refuse(~np.isclose(values, earlier, rtol=1e-6, atol=0), "the pair has another value above")
    inputs, covariance = errors.inputs.copy(), errors.covariance.copy()
    if column == "correlation":
        refuse(own & (values != 1), "an input's correlation with itself is 1")
        values = values * inputs["cv"].to_numpy()[first] * inputs["cv"].to_numpy()[second]
    else:
        refuse(own & (values < 0), "a variance must not be negative")
        refuse(own & (inputs["origin"].to_numpy()[first] == "given"), "its CV is also an option")
        inputs.loc[first[own], "origin"] = "given"
    covariance[first, second] = covariance[second, first] = values
    if np.linalg.eigvalsh(covariance)[0] < -1e-6 * covariance.max():
        raise InputError(
            f"{name}: no errors can have all these {column}s at once (the matrix is not positive "
            "semi-definite). Pairs that are not listed count as 0"
        )
    return Errors(inputs.assign(cv=np.sqrt(np.diag(covariance))), covariance)
