"""The observation model that is estimated from past survey indices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.stocks.assessed.stock import Stock
from capjax.studies.mse.slope.indices import ASSUMED_SIGMA, ASSUMED_SURVEYS
from capjax.studies.mse.slope.settings import SlopeSettings
from capjax_fitting.slope import LARGEST_RHO, SurveyError, survey_error
from capjax_kernels.age_structure import Schedule
from capjax_kernels.slope_model import Surveys

_FEWEST_PAIRS = 4


class Conditioned(NamedTuple):
    """The surveys of one assessment.

    Attributes:
        estimates: Each survey's q, sigma and rho.
        history: Its indices by year, beside q times the assessment's biomass.
    """

    surveys: Surveys
    estimates: pd.DataFrame
    history: pd.DataFrame


class _Series(NamedTuple):
    """A survey's biomass index by year, and the biomass that was there for it."""

    name: str
    timing: float
    selectivity: np.ndarray
    observed: pd.Series
    biomass: pd.Series


def condition(
    reader: Reader[SlopeSettings], table: pd.DataFrame | None, stock: Stock, schedule: Schedule
) -> Conditioned:
    """Estimates each survey's catchability and errors against the assessment."""
    settings = reader.settings
    if table is None:
        given = [len(values) for values in (settings.survey_sigma, settings.survey_rho) if values]
        biomass = _biomass(stock, schedule.selectivity, 0.5)
        series = [
            _Series(f"assumed {number + 1}", 0.5, schedule.selectivity, biomass, biomass)
            for number in range(max(given, default=ASSUMED_SURVEYS))
        ]
    else:
        if late := set(table.loc[table["year"] > stock.year, "year"]):
            reader.note(
                f"The indices of {years.spans(late)} are after the assessment, and not used."
            )
        groups = table.groupby("survey", sort=False)
        series = [_series(reader, str(name), rows, stock, schedule) for name, rows in groups]
    sigmas = _by_survey(settings.survey_sigma, "survey_sigma", len(series))
    rhos = _by_survey(settings.survey_rho, "survey_rho", len(series))
    if table is None:
        errors = [
            SurveyError(1.0, ASSUMED_SIGMA if sigma is None else sigma, rho or 0.0)
            for sigma, rho in zip(sigmas, rhos, strict=True)
        ]
    else:
        errors = [_error(reader, *each) for each in zip(series, sigmas, rhos, strict=True)]
    q, sigma, rho = np.array(errors).T
    last = np.array([one.observed.index[-1] for one in series])
    residual = np.log([(one.observed / one.biomass).dropna().iloc[-1] for one in series] / q)
    surveys = Surveys(
        weight=np.outer(q, schedule.stock_weight) * [one.selectivity for one in series],
        timing=np.array([one.timing for one in series]),
        sigma=sigma,
        rho=rho,
        last_error=residual * rho ** (stock.year - last),
        history=np.array(
            [_remembered(settings, reader.remarks, one, stock.year) for one in series]
        ),
        missed=settings.missed or None,
    )
    names = [one.name for one in series]
    estimates = pd.DataFrame({"survey": names, "q": q, "sigma": sigma, "rho": rho})
    history = pd.concat(
        {
            one.name: pd.DataFrame({"index": one.observed, "expected": each * one.biomass}).dropna()
            for one, each in zip(series, q, strict=True)
        },
        names=["survey", "year"],
    )
    estimates = estimates.assign(timing=surveys.timing, last_error=surveys.last_error)
    return Conditioned(surveys, estimates, history.reset_index())


def _present(stock: Stock, timing: float) -> pd.DataFrame:
    """Numbers by year and age after a share of M and of the catch, as in the operating model."""
    table = stock.filled()
    harvest = -np.expm1(-table["harvest"])
    return table["stock_n"] * np.exp(-timing * table["m"]) * (1 - timing * harvest)


def _biomass(stock: Stock, selectivity: np.ndarray | pd.DataFrame, timing: float) -> pd.Series:
    return (_present(stock, timing) * stock.filled()["stock_wt"] * selectivity).sum(axis=1)


def _series(
    reader: Reader[SlopeSettings], name: str, rows: pd.DataFrame, stock: Stock, schedule: Schedule
) -> _Series:
    timing = float(rows["timing"].mean()) if rows["timing"].notna().any() else 0.5
    rows = rows[rows["year"].isin(stock.assessed_years)]
    if rows["age"].notna().any():
        selectivity, observed = _from_ages(reader.remarks, name, rows, stock, timing)
        biomass = _biomass(stock, selectivity, timing)
    else:
        first, last = rows[["first_age", "last_age"]].max()
        selectivity = 1.0 - ((stock.ages < first) | (stock.ages > last))
        observed = rows.set_index("year")["index"].sort_index()
        seen: np.ndarray | pd.DataFrame = selectivity
        if rows["of_ssb"].eq(1).any():
            reader.note(f"Survey {name} is taken as an index of the spawning biomass.")
            seen = pd.DataFrame(stock.filled()["mat"]) * selectivity
            selectivity = selectivity * np.asarray(schedule.maturity)
        biomass = _biomass(stock, seen, timing)
    if (observed == 0).any():
        zeros = years.spans(observed.index[observed == 0])
        reader.warn(f"Survey {name} has an index of 0 in {zeros}, which counts as a missed survey.")
    observed = observed[(observed > 0) & (biomass.reindex(observed.index) > 0)]
    if observed.empty:
        raise InputError(
            f"{reader.source('surveys').name}: survey {name} has no index for {stock.name}, with "
            f"ages {years.spans(stock.ages)} and years {years.spans(stock.assessed_years)}"
        )
    return _Series(name, timing, selectivity, observed, biomass)


def _from_ages(
    remarks: Remarks, name: str, rows: pd.DataFrame, stock: Stock, timing: float
) -> tuple[np.ndarray, pd.Series]:
    """Selectivity from each age's mean log catchability, and the index of biomass."""
    if outside := set(rows["age"].astype(int)) - set(stock.ages):
        remarks.note(
            f"Age {years.spans(outside)} of survey {name} is not in the stock, and not used."
        )
    seen = rows[rows["age"].isin(stock.ages)].astype({"age": int})
    numbers = seen.pivot(index="year", columns="age", values="index").dropna(axis=1, how="all")
    ratios = numbers / _present(stock, timing).loc[numbers.index, numbers.columns]
    logs = ratios.where((ratios > 0) & np.isfinite(ratios)).apply(np.log)
    catchability = np.exp(logs.mean().reindex(stock.ages).to_numpy(float))
    weights = stock.filled()["stock_wt"].loc[numbers.index, numbers.columns]
    selectivity = np.nan_to_num(catchability)
    return selectivity / (selectivity.max() or 1), (numbers * weights).dropna().sum(axis=1)


def _by_survey(values: tuple[float, ...] | None, field: str, count: int) -> list[float | None]:
    if values is not None and len(values) not in (1, count):
        raise InputError(f"{flag_name(field)} has {len(values)} values for {count} surveys")
    return [None if values is None else values[at % len(values)] for at in range(count)]


def _error(
    reader: Reader[SlopeSettings], one: _Series, sigma: float | None, rho: float | None
) -> SurveyError:
    span = range(one.observed.index[0], one.observed.index[-1] + 1)
    ratios = np.log((one.observed / one.biomass).reindex(span).to_numpy(float))
    if sigma is not None and rho is not None:
        return SurveyError(float(np.exp(np.nanmean(ratios))), sigma, rho)
    if (pairs := np.isfinite(np.diff(ratios)).sum()) < _FEWEST_PAIRS:
        raise InputError(
            f"{reader.source('surveys').name}: survey {one.name} has {pairs} pairs of consecutive "
            f"years, and its errors need {_FEWEST_PAIRS}; give --survey-sigma and --survey-rho"
        )
    error = survey_error(ratios, rho)
    if rho is None and abs(error.rho) == LARGEST_RHO:
        reader.warn(
            f"Survey {one.name} drifts from the assessment; its rho is held at {error.rho}."
        )
    return error if sigma is None else error._replace(sigma=sigma)


def _remembered(
    settings: SlopeSettings, remarks: Remarks, one: _Series, last_year: int
) -> np.ndarray:
    """The last years' indices, a missed survey taking the value of the one before it."""
    wanted = range(last_year - settings.window - settings.lag + 2, last_year + 1)
    if one.observed.index[0] > (first := wanted[0] + settings.interim_years):
        raise InputError(
            f"survey {one.name} starts in {one.observed.index[0]}, and the first slope in {first}; "
            "lower --window or raise --interim-years"
        )
    if missed := {year for year in wanted if year >= first} - set(one.observed.index):
        remarks.warn(f"Survey {one.name} has no {years.spans(missed)}; the index before stands in.")
    return one.observed.reindex(wanted, method="ffill").fillna(one.observed.iloc[0]).to_numpy(float)
