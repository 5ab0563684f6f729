"""From the assessments and the table of operating models to what the closed loop runs on."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capjax.core import quantities as q
from capjax.core import years
from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.reading import Column, Reader, Schema
from capjax.stocks.assessed import quantities as assessed
from capjax.stocks.assessed.history import history
from capjax.stocks.assessed.schedule import (
    PRERECRUIT_LIMIT,
    last_year,
    recent_schedule,
    tell_of_gaps,
)
from capjax.stocks.assessed.stock import Stock, read_stocks
from capjax.studies.mse.slope.indices import optional, read_surveys
from capjax.studies.mse.slope.recruits import Curve, fit_curve, parents_and_recruits
from capjax.studies.mse.slope.settings import SlopeSettings
from capjax.studies.mse.slope.starts import read_starts, replicated
from capjax.studies.mse.slope.surveys import Conditioned, condition
from capjax_kernels.age_structure import Schedule, grow_older
from capjax_kernels.engine import Plan
from capjax_kernels.slope_model import OperatingModel, Parameters

MAX_MODELS = 50


MODELS = Schema(
    "operating models",
    (
        Column("model"),
        Column("assessment", required=False, blank_ok=True),
        optional("steepness", replace(assessed.STEEPNESS, possible=(0.21, 1))),
        optional("recruit_sigma", assessed.LOG_SIGMA),
        optional("recruit_factor", assessed.FACTOR),
        optional("m_factor", assessed.FACTOR),
        optional("reference", q.YES_OR_NO),
    ),
    key=("model",),
    has_totals=False,
)
_DEFAULTS = {"recruit_factor": 1.0, "m_factor": 1.0, "reference": 1}


class Assessment(NamedTuple):
    """An assessment, and what all its operating models share."""

    stock: Stock
    schedule: Schedule
    past: pd.DataFrame
    pairs: pd.DataFrame
    observation: Conditioned
    limit_kt: float


class Model(NamedTuple):
    """An operating model. Rules are chosen and tuned on those that are a `reference`."""

    name: str
    reference: bool
    assessment: Assessment
    curve: Curve
    operating: OperatingModel


def read_models(reader: Reader[SlopeSettings], plan: Plan) -> list[Model]:
    """Reads and checks every table, then conditions each operating model."""
    stocks = read_stocks(reader, "stock", reader.settings.year)
    if len(ends := {stock.year for stock in stocks}) > 1:
        raise InputError(f"the assessments end in {years.spans(ends)}; choose one with --year")
    table, indices, starts = (
        _table(reader, stocks),
        read_surveys(reader),
        read_starts(reader, stocks),
    )
    used = [stock for stock in stocks if stock.label in set(table["assessment"])]
    assessments = {stock.label: _assessment(reader, stock, indices) for stock in used}
    interim = _interim_catch(reader.settings, reader.remarks, next(iter(assessments.values())))
    return [
        _model(reader, row, assessments[row["assessment"]], starts, interim, plan)
        for row in table.to_dict("records")
    ]


def _table(reader: Reader[SlopeSettings], stocks: list[Stock]) -> pd.DataFrame:
    """The models. One that names no assessment is run on each."""
    table, name = reader.read("operating_models", MODELS), reader.source("operating_models").name
    table = table.assign(assessment=table.get("assessment", ""))
    table = table.reindex(columns=[column.name for column in MODELS.columns]).fillna(_DEFAULTS)
    labels = [stock.label for stock in stocks]
    unknown = ~table[["assessment"]].isin(["", *labels])
    reader.refuse("operating_models", unknown, f"is no assessment of {reader.source('stock').name}")
    rows = [
        {**row, "assessment": label}
        | ({} if row["assessment"] or len(labels) == 1 else {"model": f"{label}, {row['model']}"})
        for row in table.to_dict("records")
        for label in ([row["assessment"]] if row["assessment"] else labels)
    ]
    if len(rows) > MAX_MODELS:
        raise InputError(f"{name} makes {len(rows)} operating models; the limit is {MAX_MODELS}")
    if not table["reference"].any():
        raise InputError(f"{name}: at least one model must have 1 under reference")
    return pd.DataFrame(rows)


def _assessment(
    reader: Reader[SlopeSettings], stock: Stock, indices: pd.DataFrame | None
) -> Assessment:
    settings = reader.settings
    schedule, past = recent_schedule(stock, settings), history(stock, "pope")
    tell_of_gaps(settings, reader.remarks, stock)
    lowest = past.sort_values("ssb_kt").iloc[0]
    if settings.blim_kt is None:
        reader.warn(
            f"The limit is assumed: the lowest SSB in {stock.name}, {lowest['ssb_kt']:,.1f} kt in "
            f"{lowest['year']:.0f}. Give the stock's own with --blim."
        )
    pairs = parents_and_recruits(reader.remarks, stock, past)
    observation = condition(reader, indices, stock, schedule)
    limit = settings.blim_kt or float(lowest["ssb_kt"])
    return Assessment(stock, schedule, past, pairs, observation, limit)


def _interim_catch(settings: SlopeSettings, remarks: Remarks, first: Assessment) -> np.ndarray:
    if settings.interim_catch_kt is not None:
        return np.resize(settings.interim_catch_kt, settings.interim_years)
    catch = float(first.past["catch_kt"].iloc[-1])
    if settings.interim_years:
        remarks.assume(
            f"Until the rule starts the catch is assumed to stay at {catch:,.1f} kt, which the N "
            f"and F of {first.stock.year} imply; see --interim-catch."
        )
    return np.full(settings.interim_years, catch)


def _model(
    reader: Reader[SlopeSettings],
    row: dict[Any, Any],
    assessment: Assessment,
    starts: pd.DataFrame | None,
    interim: np.ndarray,
    plan: Plan,
) -> Model:
    settings, (stock, schedule, *_) = reader.settings, assessment
    curve = fit_curve(
        reader.remarks, assessment.pairs, schedule, row["steepness"], row["model"], plan
    )
    if not np.isnan(row["recruit_sigma"]):
        curve = curve._replace(sigma=row["recruit_sigma"])
    numbers, past_ssb = _first_year(assessment, curve)
    estimate = numbers, schedule.selectivity, schedule.m, curve.steepness, curve.r0, curve.ssb0
    parameters = Parameters(*(np.asarray(part)[None] for part in estimate))
    if starts is not None:
        parameters = replicated(reader, starts, stock, parameters)
    young_sigma = curve.sigma if settings.young_sigma is None else settings.young_sigma
    operating = OperatingModel(
        parameters=parameters._replace(
            m=parameters.m * row["m_factor"], r0=parameters.r0 * row["recruit_factor"]
        ),
        schedule=schedule,
        surveys=assessment.observation.surveys,
        start_sigma=young_sigma * settings.young_noise * _young(settings, stock, schedule),
        recruit_sigma=curve.sigma,
        past_ssb=past_ssb,
        interim_catch=interim,
        max_harvest=settings.max_harvest,
        recruit_age=int(stock.ages[0]),
        window=settings.window,
    )
    future = curve._replace(r0=curve.r0 * row["recruit_factor"])
    return Model(row["model"], bool(row["reference"]), assessment, future, operating)


def _first_year(assessment: Assessment, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """The numbers on 1 January after the assessment, and the SSB behind later recruits."""
    stock, schedule, past, *_ = assessment
    numbers, f, m = (last_year(stock, quantity) for quantity in ("stock_n", "harvest", "m"))
    numbers = np.array(grow_older(numbers * np.exp(-f - m), 0.0, schedule.plus_group))
    # Recruits of age 0 come from spawners of their own year, for whom last year's stand in.
    spawned = range(stock.year + 1 - max(stock.ages[0], 1), stock.year + 1)
    if missing := set(spawned) - set(past["year"]):
        raise InputError(
            f"{stock.name} lacks {years.spans(missing)}, whose young are yet to recruit"
        )
    ssb = past.set_index("year")["ssb_kt"].reindex(spawned).to_numpy()
    numbers[0] = curve.recruits(ssb[0])
    return numbers, ssb[1:]


def _young(settings: SlopeSettings, stock: Stock, schedule: Schedule) -> np.ndarray:
    """By default the recruits, and the ages that come before the first recruited one."""
    if settings.young_ages is None:
        recruited = np.argmax(schedule.selectivity >= PRERECRUIT_LIMIT)
        return np.arange(len(stock.ages)) < max(int(recruited), 1)
    if not (young := np.isin(stock.ages, settings.young_ages)).any():
        raise InputError(f"--young-ages: the ages of {stock.name} are {years.spans(stock.ages)}")
    return young
