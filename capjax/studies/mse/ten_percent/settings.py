"""The options of ``mse ten-percent``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core.quantities import Quantity
from capjax.core.settings import Numbers
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.stocks.newfoundland.settings import RuleSettings

PAPER_CASES = ((0.3, 0.0), (0.4, 0.0), (0.3, 0.2), (0.3, 0.4))
MAX_CASES = 8

_FACTOR = Quantity(
    "a survey's bias", "", (0, 10), (0.5, 2), ends="(]", advice="Write 20% more as 1.2."
)


class TenPercentSettings(RuleSettings):
    """Test the 10% rule: the share of the true mature stock that its TAC turns out to be.

    A true stock with uncertain survival is projected beside the one that the assessment perceives.
    Without --cv and --survey-bias, the cases are CVs of 0.3 and 0.4, and biases of 1.2 and 1.4.
    """

    superseded = ("bias",)

    parameters: Literal["old", "new"] = Field(
        "old", description="The parameters that the assessment projects with."
    )
    harvested: Annotated[float, newfoundland.HARVESTED] = Field(
        0.043, description="The share of the mature stock caught just after the survey."
    )
    cv: Annotated[Numbers | None, newfoundland.BIOMASS_CV] = Field(
        None, description="The CV of the survey's biomass: one (0.3), or one for each case."
    )
    survey_bias: Annotated[Numbers | None, _FACTOR] = Field(
        None,
        description="Mean of survey over truth, where 1.2 is 20% too high: one (1), or one for "
        "each case.",
    )
    bias: Annotated[Numbers | None, newfoundland.BIAS] = Field(
        None, description="--survey-bias less 1."
    )

    @property
    def cases(self) -> tuple[tuple[float, float], ...]:
        """The CV and relative bias of each case."""
        biases = self.bias or tuple(round(factor - 1, 12) for factor in self.survey_bias or ())
        if self.cv is None and not biases:
            return PAPER_CASES
        cvs, biases = self.cv or PAPER_CASES[0][:1], biases or PAPER_CASES[0][1:]
        count = max(len(cvs), len(biases))
        return tuple((cvs[case % len(cvs)], biases[case % len(biases)]) for case in range(count))

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        self.forbid_with("survey_bias", "bias")
        counts = {len(values) for values in (self.cv, self.bias, self.survey_bias) if values} - {1}
        if len(counts) > 1 or len(self.cases) > MAX_CASES:
            raise ValueError(
                "--cv and --survey-bias take one value, or one for each of at most "
                f"{MAX_CASES} cases"
            )
        return self
