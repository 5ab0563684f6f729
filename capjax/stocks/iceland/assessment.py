"""The surveys as one distribution of the stock on 15 January (WKCAPELIN 3.4, I07, annex 5).

Every operation is linear in the surveys, so it comes down to a weight for each and one shift, and
the mean and variance are exact. The kernel applies them replicate by replicate.

``--weights inverse-variance`` and ``--cv-floor`` were discussed at the benchmark and not adopted.
At equal CVs, inverse variance favours the lower survey. The floor spreads the replicates about
their mean. The lognormal form of the autumn's extra factor is capjax's choice.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capjax.core.errors import InputError
from capjax.core.remarks import Remarks
from capjax.core.settings import flag_name
from capjax.reading import Reader
from capjax.stocks.iceland.ages import read_age_correction
from capjax.stocks.iceland.settings import ProjectionSettings
from capjax.stocks.iceland.surveys import Surveys, read_surveys
from capjax_kernels.iceland import Assessment

Floats = NDArray[np.float64]

_MOST_DISAGREEMENT = 4
_AUTUMN_OPTIONS = ("autumn_extra_cv", "autumn_scale", "age_correction")


class Stock(NamedTuple):
    """The start of the projection.

    Attributes:
        surveys: Each survey as measured, as it stands for 15 January, and its weight.
        biomass: The mean on 15 January, in kt.
        taken: The season's catch so far, of which `early` came before 15 January.
    """

    assessment: Assessment
    season: int | None
    stage: str
    surveys: pd.DataFrame
    biomass: float
    cv: float
    taken: float
    early: float


def assess(reader: Reader[ProjectionSettings]) -> Stock:
    """Corrects each survey to 15 January, sums the parts of each, and averages the surveys."""
    found = read_surveys(reader)
    surveys = found.parts.drop_duplicates("survey").reset_index(drop=True)
    member = (surveys["survey"].to_numpy()[:, None] == found.parts["survey"].to_numpy()).astype(
        float
    )
    taken, early = _catches(reader.settings, reader.remarks, surveys)
    biomass, cv = _adjust_autumn(reader, found)

    covariance = np.atleast_2d(np.cov(biomass, rowvar=False, bias=True))
    covariance += np.diag(np.mean(biomass**2, axis=0) * cv**2)
    shifts = surveys["catch_before_kt"].to_numpy() - early
    means = member @ biomass.mean(axis=0) + shifts
    variances = np.maximum(np.diag(member @ covariance @ member.T), 0)
    weights = _weights(reader.settings, reader.remarks, surveys, variances)
    _check_agreement(reader.remarks, surveys["survey"], means + early, weights)

    mean, by_part = float(weights @ means), weights @ member
    if mean < 0 or (mean == 0 and early):
        raise InputError(
            f"the {early:g} kt caught before 15 January is more than the surveys leave"
        )
    spread = float(np.sqrt(max(by_part @ covariance @ by_part, 0)))
    stretch = _stretch(reader.settings, reader.remarks, mean, spread)
    shift = stretch * float(weights @ shifts) + (1 - stretch) * mean
    table = surveys[["survey", "kind"]].assign(
        measured_kt=member @ found.biomass.mean(axis=0),
        catch_before_kt=surveys["catch_before_kt"],
        january_kt=means,
        sd_kt=np.sqrt(variances),
        weight=weights,
    )
    return Stock(
        assessment=Assessment(biomass * (stretch * by_part), cv, np.float64(shift)),
        season=found.season,
        stage=_stage(reader.settings, reader.remarks, surveys),
        surveys=table,
        biomass=mean,
        cv=stretch * spread / mean if mean else 0.0,
        taken=taken,
        early=early,
    )


def product_cv(first: Floats | float, second: float) -> Floats:
    """The CV of the product of two independent factors, which is lognormal if they are."""
    return np.sqrt((1 + np.square(first)) * (1 + second**2) - 1)


def _check_agreement(remarks: Remarks, names: pd.Series, biomass: Floats, weights: Floats) -> None:
    """Surveys of one stock, with the catch before each put back, differ by a few times at most."""
    low, high = int(biomass.argmin()), int(biomass.argmax())
    if biomass[high] > _MOST_DISAGREEMENT * biomass[low]:
        stake = (biomass[high] - biomass[low]) * min(weights[high], weights[low])
        remarks.doubt(
            "disagreement",
            f"With earlier catches, the survey {names[high]!r} has {biomass[high]:,.0f} kt and "
            f"{names[low]!r} only {biomass[low]:,.0f} kt. If either is mistyped, the assessment is "
            f"off by {stake:,.0f} kt or more.",
        )


def _stage(settings: ProjectionSettings, remarks: Remarks, surveys: pd.DataFrame) -> str:
    winter = (surveys["kind"] == "winter").any()
    stage = settings.stage or ("final" if winter else "intermediate")
    if stage == "final" and not winter:
        remarks.warn(
            "This final advice rests on the autumn survey alone, which has all the weight."
        )
    if stage == "final" and settings.given("intermediate_share"):
        remarks.warn("--intermediate-share has no effect on the final advice.")
    return stage


def _catches(
    settings: ProjectionSettings, remarks: Remarks, surveys: pd.DataFrame
) -> tuple[float, float]:
    """The season's catch so far, and the part of it from before 15 January."""
    taken, early = settings.catch_taken_kt, settings.early_catch_kt
    known = float(surveys["catch_before_kt"].max())
    if taken is None:
        taken = max(known, early or 0)
    elif taken < known:
        raise InputError(f"--catch-taken {taken:g} is less than the {known:g} kt before a survey")
    if early is None:
        early = taken
        if taken:
            remarks.note(
                f"All the {taken:g} kt caught counts as before 15 January; see --early-catch."
            )
    elif early > taken:
        raise InputError(f"--early-catch {early:g} is more than --catch-taken {taken:g}")
    return taken, early


def _adjust_autumn(reader: Reader[ProjectionSettings], found: Surveys) -> tuple[Floats, Floats]:
    """The parts' biomass and lognormal CV, after the autumn's corrections and extra uncertainty."""
    settings, cv = reader.settings, found.parts["cv"].to_numpy(float)
    autumn = (found.parts["kind"] == "autumn").to_numpy()
    if not autumn.any():
        for idle in settings.given(*_AUTUMN_OPTIONS):
            reader.warn(f"{flag_name(idle)} has no effect, as no autumn survey is used.")
        return found.biomass, cv
    if autumn.sum() > 1 and settings.autumn_extra_cv:
        reader.warn("Each autumn row gets its own extra factor, so part of it averages out.")
    scale = settings.autumn_scale * read_age_correction(reader, found.season)
    widened = product_cv(cv, settings.autumn_extra_cv)
    return found.biomass * np.where(autumn, scale, 1), np.where(autumn, widened, cv)


def _weights(
    settings: ProjectionSettings, remarks: Remarks, surveys: pd.DataFrame, variances: Floats
) -> Floats:
    """Weights that add up to 1, with the autumn's within its limit beside any winter survey."""
    autumn = (surveys["kind"] == "autumn").to_numpy()
    weights = surveys["weight"].to_numpy(float) if "weight" in surveys else np.ones(len(surveys))
    if settings.weights == "inverse-variance":
        if "weight" in surveys:
            raise InputError("--weights inverse-variance cannot be combined with a weight column")
        if variances.min() < 1e-12:
            raise InputError("--weights inverse-variance needs every survey to have a CV above 0")
        if len(surveys) == 1:
            remarks.warn("--weights has no effect on one survey.")
        weights = 1 / variances
    if not (weights if autumn.all() else weights[~autumn]).any():
        raise InputError("the weight column leaves no winter survey; choose surveys with --use")
    weights = weights / weights.sum()
    if autumn.all() or not autumn.any():
        if settings.given("autumn_weight"):
            remarks.warn(
                "--autumn-weight has no effect without both an autumn and a winter survey."
            )
    elif (share := weights[autumn].sum()) > (limit := settings.autumn_weight):
        weights = weights * np.where(autumn, limit / share, (1 - limit) / weights[~autumn].sum())
    return weights


def _stretch(settings: ProjectionSettings, remarks: Remarks, mean: float, spread: float) -> float:
    """The factor on each replicate's distance from the mean that meets ``--cv-floor``."""
    floor = settings.cv_floor
    if spread >= floor * mean:
        return 1.0
    if spread < 1e-6 * mean:
        raise InputError("--cv-floor widens the surveys' spread, but they have none")
    remarks.note(
        f"The assessment's CV of {spread / mean:.3f} was raised to the floor of {floor:g}."
    )
    return floor * mean / spread
