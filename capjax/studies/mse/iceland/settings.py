"""The options of ``mse iceland``."""

from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from capjax.core import quantities as q
from capjax.core.settings import Flag, Input, Kilotonnes, Numbers, Years, as_items
from capjax.stocks.iceland import quantities as iceland
from capjax.stocks.iceland.settings import PredationSettings, RuleSettings
from capjax.studies.mse.settings import BURN_IN, HORIZON, LoopSettings

MAX_OPTIONS = 12

CvRule = Literal[
    "independent", "correlated", "disagreement", "floor", "extra-cv", "inverse-variance"
]
CvRules = Annotated[tuple[CvRule, ...], BeforeValidator(as_items), Flag("NAME[,NAME..]")]

_WEIGHT = replace(iceland.AUTUMN_WEIGHT, usual=None)
_CAP = replace(iceland.CATCH, name="a cap", usual=(50, 1_600), zero=None)
_CUT_LIMIT = q.share("the chance of a cut", (0.01, 0.5), ends="(]")
_TAKEN = q.share("the share of a TAC that is taken")
_ERROR = q.cv("a survey's true error", (0.05, 1.2), zero_is_usual=True)
_BIAS = q.Quantity("a survey's bias", "", (0.1, 10), (0.5, 2), advice="Write 20% more as 1.2.")
_STOCK = replace(iceland.SURVEY_BIOMASS, name="the median stock", usual=(200, 3_000), zero=None)
_STOCK_CV = q.cv("the stock between seasons", (0.1, 1.2), zero_is_usual=True)
_CORRELATION = q.Quantity("an autocorrelation", "", (-1, 1), ends="()", fraction=True)
_BREAKPOINT = replace(iceland.BLIM, name="the breakpoint", usual=(50, 450))
_LEAST = q.share("the least recruitment")
_PER_IMMATURE = q.Quantity(
    "the stock for each immature fish", "kt per billion", (0.1, 100), (2, 25)
)
_FACTOR = q.Quantity("a factor", "", (0, 10), (0.2, 3), "usual", advice="Write 20% more as 1.2.")


class IcelandLoopSettings(LoopSettings, RuleSettings, PredationSettings):
    """Test the Icelandic sequence of advice in a closed loop, on assumed predation.

    Each simulated season has an initial, an intermediate and a final advice, with catch taken in
    between. The first values of --autumn-weight, --cv-rule and --intermediate-share make the
    reference rule, and each further value is one change to it. The true stock and the errors of
    its surveys are estimated from the table of surveys, unless an option sets them.
    """

    renamed = MappingProxyType({"surveys": "survey", "years": "horizon"})

    autumn_weight: Annotated[Numbers, _WEIGHT] = Field(
        (1 / 3, 0.0, 1 / 6, 0.5, 1.0),
        max_length=MAX_OPTIONS,
        description="The autumn survey's weights in the final advice.",
    )
    cv_rule: CvRules = Field(
        get_args(CvRule),
        min_length=1,
        description="The ways to combine the surveys' CVs. independent: replicate by replicate, as "
        "now. correlated: the standard deviations are averaged. disagreement: what the CVs do not "
        "explain of the surveys' difference is added to both. floor: --cv-floor. extra-cv: "
        "--autumn-extra-cv. inverse-variance: such weights, with the autumn's at most its first.",
    )
    cv_floor: Annotated[float, iceland.CV_FLOOR] = Field(
        0.2, description="The least CV of an assessment, under the rule named floor."
    )
    autumn_extra_cv: Annotated[float, iceland.EXTRA_CV] = Field(
        0.3, description="CV of a further factor on the autumn survey, under the rule extra-cv."
    )
    intermediate_share: Annotated[Numbers, iceland.INTERMEDIATE_SHARE] = Field(
        (2 / 3, 1 / 3, 0.5, 1.0),
        max_length=MAX_OPTIONS,
        description="The parts of the computed TAC that are advised in autumn.",
    )
    intermediate_cap_kt: Annotated[Kilotonnes, _CAP] = Field(
        (400.0, 200.0, 100.0),
        max_length=MAX_OPTIONS,
        description="Caps on the intermediate TAC to compare. The reference rule has none.",
    )
    cut_limit: Annotated[float, _CUT_LIMIT] = Field(
        0.1, description="The share of intermediate TACs that the answers allow to be cut."
    )
    autumn_cv: Annotated[float | None, q.SURVEY_CV] = Field(
        None, description="The CV that the advice gives the autumn survey. Default: the table's."
    )
    winter_cv: Annotated[float | None, q.SURVEY_CV] = Field(None, description="Likewise in winter.")
    taken_in_summer: Annotated[float, _TAKEN] = Field(
        0.0,
        description="The share of the initial TAC that is taken before the autumn survey. "
        "Since 2020 the fishery has opened after it.",
    )
    taken_by_january: Annotated[float, _TAKEN] = Field(
        0.2, description="The share of the intermediate TAC taken by 15 January, as in 2021/22."
    )
    taken_by_final: Annotated[float, _TAKEN] = Field(
        0.31, description="The share of it taken by the winter survey and its advice, likewise."
    )
    surveys: Annotated[Any, Input("iceland/surveys.csv")] = Field(
        None, description="The autumn and winter surveys of three or more seasons."
    )
    seasons: Years | None = Field(
        None, description="The seasons to use, by the year of their autumn. Default: all."
    )
    winter_surveys: Literal["used", "all"] = Field(
        "used", description="Those that the table's use column marks, or all of them."
    )
    disagreement: Literal["resampled", "lognormal"] = Field(
        "resampled",
        description="The autumn survey's error: one of the seasons' own, or lognormal with the "
        "same mean and variance of its logarithm. The test is repeated with the other.",
    )
    autumn_bias: Annotated[float | None, _BIAS] = Field(
        None, description="The geometric mean of the autumn survey over the truth."
    )
    autumn_error: Annotated[float | None, _ERROR] = Field(
        None, description="Its true error, as the CV of that lognormal."
    )
    winter_bias: Annotated[float, _BIAS] = Field(
        1.0, description="The mean of the winter survey over the truth. It is not estimated."
    )
    winter_error: Annotated[float | None, _ERROR] = Field(
        None, description="The CV of the winter survey's true error."
    )
    immature_yield: Annotated[float | None, _PER_IMMATURE] = Field(
        None, description="The kt of mature stock for each billion immatures of the autumn before."
    )
    stock_kt: Annotated[float | None, _STOCK] = Field(
        None, description="The median mature stock before any catch, if recruitment is not reduced."
    )
    stock_cv: Annotated[float | None, _STOCK_CV] = Field(
        None, description="Its CV between seasons."
    )
    stock_autocorrelation: Annotated[float | None, _CORRELATION] = Field(
        None, description="The correlation of its logarithm from one season to the next."
    )
    breakpoint_kt: Annotated[float | None, _BREAKPOINT] = Field(
        None, description="The SSB under which recruitment falls. Default: B_lim."
    )
    least_recruitment: Annotated[float, _LEAST] = Field(
        0.5,
        description="The share of normal recruitment at an SSB of 0. It is assumed. 0 is a hockey "
        "stick, from which a year class never returns, and with 1 the SSB has no effect.",
    )
    predation_factor: Annotated[Numbers, _FACTOR] = Field(
        (0.5, 2.0),
        max_length=4,
        description="Factors on cmax under which the test is repeated, both with the advice "
        "knowing of them and not. 1 leaves that out.",
    )
    years: Annotated[int, HORIZON] = Field(
        50, description="Number of seasons in each simulated trajectory."
    )
    burn_in: Annotated[int, BURN_IN] = Field(
        3, description="First seasons to leave out: those whose parents were not simulated."
    )

    @field_validator(
        "autumn_weight", "cv_rule", "intermediate_share", "intermediate_cap_kt", "predation_factor"
    )
    @classmethod
    def _check_distinct(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        if len({x if isinstance(x, str) else f"{x:.4g}" for x in values}) < len(values):
            raise ValueError("a value is given twice")
        return values

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.taken_by_january > self.taken_by_final:
            raise ValueError(
                f"--taken-by-january {self.taken_by_january:g} is part of --taken-by-final "
                f"{self.taken_by_final:g}, and cannot be more"
            )
        for field, rule in (("cv_floor", "floor"), ("autumn_extra_cv", "extra-cv")):
            if self.given(field) and rule not in self.cv_rule:
                raise ValueError(f"{self.flag(field)} needs {rule} among the --cv-rule")
        return self
