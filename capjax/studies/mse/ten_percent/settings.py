"""The options of ``mse ten-percent``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capjax.core.settings import Numbers
from capjax.stocks.newfoundland import quantities as newfoundland
from capjax.stocks.newfoundland.settings import RuleSettings

PAPER_CASES = ((0.3, 0.0), (0.4, 0.0), (0.3, 0.2), (0.3, 0.4))
MAX_CASES = 8


class TenPercentSettings(RuleSettings):
    """Test the 10% rule: the share of the true mature stock that its TAC turns out to be.

    A true stock with uncertain survival is projected beside the one that the assessment perceives.
    Without --cv and --bias, the cases are a CV of 0.3, a CV of 0.4, and biases of 0.2 and 0.4.
    """

    parameters: Literal["old", "new"] = Field(
        "old", description="The parameters that the assessment projects with."
    )
    harvested: Annotated[float, newfoundland.HARVESTED] = Field(
        0.043, description="The share of the mature stock caught just after the survey."
    )
    cv: Annotated[Numbers | None, newfoundland.BIOMASS_CV] = Field(
        None, description="The CV of the survey's biomass: one (0.3), or one for each case."
    )
    bias: Annotated[Numbers | None, newfoundland.BIAS] = Field(
        None, description="Its relative bias: one (0), or one for each case."
    )

    @property
    def cases(self) -> tuple[tuple[float, float], ...]:
        """The CV and bias of each case."""
        if self.cv is None and self.bias is None:
            return PAPER_CASES
        cvs, biases = self.cv or PAPER_CASES[0][:1], self.bias or PAPER_CASES[0][1:]
        count = max(len(cvs), len(biases))
        return tuple((cvs[case % len(cvs)], biases[case % len(biases)]) for case in range(count))

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        counts = {len(values) for values in (self.cv, self.bias) if values} - {1}
        if len(counts) > 1 or len(self.cases) > MAX_CASES:
            raise ValueError(
                f"--cv and --bias take one value, or one for each of at most {MAX_CASES} cases"
            )
        return self
