"""``advise newfoundland`` as a function."""

from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from capjax.core import years as calendar
from capjax.core.errors import InputError
from capjax.reading import Reader
from capjax.stocks.ages import by_age
from capjax.stocks.newfoundland.history import History, read_history
from capjax.stocks.newfoundland.quantities import SURVEY_BIOMASS
from capjax.stocks.newfoundland.survival import read_survival, report_negative
from capjax.studies.advise.newfoundland.result import NewfoundlandAdvice
from capjax.studies.advise.newfoundland.settings import NewfoundlandSettings
from capjax.studies.common.risks import QUANTILES, risk_column, share_below
from capjax.studies.run import Run, study
from capjax_kernels import newfoundland as kernel
from capjax_kernels.engine import Distribution, Plan, summarise

_OGIVE_POINTS = 201
_BLOCK = 8192


class Inputs(NamedTuple):
    """What the advice is computed from."""

    projection: kernel.Projection
    sets: dict[str, kernel.Parameters]
    ages: np.ndarray
    year: int | None
    biomass: float
    survival: dict[str, Any]


@study("advise newfoundland", NewfoundlandSettings)
def advise_newfoundland(run: Run[NewfoundlandSettings]) -> NewfoundlandAdvice:
    """The TAC under the 10% rule, with risk ogives (Shelton, Carscadden and Hoenig 1992).

    The keywords are the fields of `NewfoundlandSettings`. A table is a path or a DataFrame, and
    `survival` can be the result of `fit_survival`.

    The old and new parameters are those of the paper's Table 4, which its text cites as Table 2.
    The estimated parameters are the mean of `survival`, the surveys' mean proportions mature, and
    the mean weights in the catch, or else the new set's weights. A missing weight or maturity is
    filled with the age's mean, with a warning. Ages outside the parameter table count in the
    survey's biomass, and are not projected. At most 200 survey years are drawn from.

    A catch that is already taken removes the same share of the mature fish at every age. In the
    bootstrap the survey's biomass is at least 0, and `age_cv` adds a lognormal error at each age.

    Example:
        >>> round(advise_newfoundland(parameters="old").tac_kt)
        163
    """
    settings, inputs = run.settings, read_inputs(run)
    projected = _projected(inputs)
    sets = projected.groupby("parameters", sort=False)[["mature_biomass_kt"]].sum()
    sets["tac_kt"] = settings.harvest_rate * sets["mature_biomass_kt"]
    if (sets["tac_kt"] < 0).any():
        run.warn("Negative survival rates project a negative biomass, which is taken as 0.")
        sets = sets.clip(lower=0)
    mature, tac = sets.to_numpy()[sets.index.get_loc(settings.parameters)]

    biomass, negative = simulate(inputs.projection, run.plan(settings.replicates, "Bootstrap"))
    report_negative(run, float(negative.mean))
    rates = np.array(settings.exploitation)
    names = [
        *(f"{name} parameters" for name in sets.index),
        *(f"{c:g} kt" for c in settings.catch_kt),
    ]
    scenarios = _risks(biomass, np.r_[sets["tac_kt"], settings.catch_kt], rates)
    highest = max(rates[-1] * float(biomass.quantile(0.995)), 1.05 * scenarios["tac_kt"].max())
    limits = {
        "exploitation_rate": rates,
        "risk": settings.risk,
        "tac_kt": rates * biomass.quantile(settings.risk),
        "mc_error_kt": rates * biomass.quantile_error(settings.risk),
    }
    return NewfoundlandAdvice(
        advice_year=None if inputs.year is None else inputs.year + 1,
        vintages={"survey": inputs.year},
        survey_year=inputs.year,
        survey_biomass_kt=inputs.biomass,
        mature_biomass_kt=float(mature),
        tac_kt=float(tac),
        projections=sets.reset_index(),
        by_age=projected,
        bootstrap={
            "mean_kt": float(biomass.mean),
            **{name: float(biomass.quantile(share)) for name, share in QUANTILES.items()},
        },
        scenarios=pd.concat([pd.DataFrame({"scenario": names}), scenarios], axis=1),
        limits=pd.DataFrame(limits),
        ogives=_risks(biomass, np.linspace(0, highest or 1, _OGIVE_POINTS), rates),
        survival={**inputs.survival, "negative_share": float(negative.mean)},
        record=run.record(),
    )


@study("advise newfoundland", NewfoundlandSettings)
def newfoundland_forecast(run: Run[NewfoundlandSettings]) -> kernel.Projection:
    """The inputs of `capjax_kernels.newfoundland`, from the keywords of `advise_newfoundland`.

    Example:
        >>> newfoundland_forecast(cv=0.4).cv
        0.4
    """
    inputs = read_inputs(run)
    run.pass_on_warnings()
    return inputs.projection


def read_inputs(reader: Reader[NewfoundlandSettings]) -> Inputs:
    """The surveyed fish, and the parameters to project them with."""
    settings, history = reader.settings, read_history(reader)
    survival, account = read_survival(reader)
    year = history.chosen[-1] if settings.year is None else settings.year
    calendar.require([year], history.number.index, "--year", reader.source("survey").name)
    biomass = settings.biomass_kt or float(history.biomass[year])
    if settings.biomass_kt is None and SURVEY_BIOMASS.unusual(biomass):
        name = reader.source("survey").name
        reader.doubt(
            "survey", f"{name} comes to {biomass:,.4g} kt, but {SURVEY_BIOMASS.fault(biomass)}"
        )
    if not settings.given("cv"):
        reader.assume(f"The survey's CV is assumed to be {settings.cv:g} (--cv).")
    projection = kernel.Projection(
        fish=_surveyed(history, year, biomass, settings.catch_taken_kt),
        cv=settings.cv,
        age_cv=settings.age_cv and by_age(settings, "age_cv", history.ages),
        survival=survival,
        mature=history.maturities,
        weight=history.catch_weights,
    )
    s1, s2 = (np.full(len(history.ages), account[name]) for name in ("s1", "s2"))
    estimated = kernel.Parameters(
        s1, s2, projection.mature.mean(axis=0), projection.weight.mean(axis=0)
    )
    sets = {**history.sets, "estimated": estimated}
    return Inputs(projection, sets, history.ages, year if history.dated else None, biomass, account)


def simulate(projection: kernel.Projection, plan: Plan) -> tuple[Distribution, Distribution]:
    """The bootstrap of next year's mature biomass, and the share of negative survival rates."""
    return summarise(kernel.bootstrap, projection, plan._replace(block=_BLOCK))


def _surveyed(history: History, year: int, biomass: float, taken: float) -> kernel.Fish:
    """The numbers at age. The catch takes the same share of the mature fish of each."""
    survey = kernel.Survey(*(part[0] for part in history.surveys([year])))
    fish = jax.device_get(jax.jit(kernel.numbers)(biomass, survey))
    spawning = fish.mature @ survey.weight
    if taken > spawning:
        raise InputError(
            f"--catch-taken {taken:g} is more than the survey's {spawning:,.1f} kt of mature fish"
        )
    return fish._replace(catch=fish.mature * (taken and taken / spawning))


def _projected(inputs: Inputs) -> pd.DataFrame:
    """Each set's projection, by next year's age."""
    fish, tables = inputs.projection.fish, []
    for name, parameters in inputs.sets.items():
        mature = np.asarray(jax.jit(kernel.project)(fish, parameters))
        columns = {
            "parameters": name,
            "age": inputs.ages[1:],
            "surveyed_immature_billion": fish.immature[:-1],
            "surveyed_mature_billion": fish.mature[:-1],
            "s1": parameters.s1[:-1],
            "s2": parameters.s2[:-1],
            "proportion_mature": parameters.mature[1:],
            "weight_g": parameters.weight[1:],
            "mature_billion": mature,
            "mature_biomass_kt": mature * parameters.weight[1:],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _risks(biomass: Distribution, tacs: np.ndarray, rates: np.ndarray) -> pd.DataFrame:
    """A TAC exceeds a rate when the biomass is below TAC / rate, so one histogram serves all."""
    risks = share_below(biomass, tacs[:, None] / rates)
    return pd.DataFrame(np.c_[tacs, risks], columns=["tac_kt", *map(risk_column, rates)])
