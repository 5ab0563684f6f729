"""The settings of a toy study, apart from it so that they load without JAX."""

from types import SimpleNamespace
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from capjax.core.quantities import RISK, Quantity
from capjax.core.settings import Assignments, Catches, Computing, Input, Numbers, Ranges
from capjax.studies.commands import COMMANDS

AMOUNT = Quantity("an amount", "", (0, 100_000))


class ToySettings(Computing):
    """Advise on a toy stock.

    It draws nothing.
    """

    cod: Annotated[Any, Input("barents/cod.csv")] = Field(None, description="The cod table.")
    guess: Annotated[Any, Input("barents/cohorts.csv", "assumed")] = None
    escapement_kt: Annotated[float, AMOUNT] = Field(200, description="Biomass to leave.")
    risk_limit: Annotated[float, RISK] = 0.05
    catch_kt: Annotated[Catches, AMOUNT] = ()
    cv: Annotated[Numbers | None, AMOUNT] = None
    years: Ranges = (2004, 2005, 2006)
    fix: Assignments = Field(default_factory=dict)
    response: Literal[2, 3] = 2
    outcome: Literal["fine", "unidentified", "error", "slow"] = "fine"
    profile: bool = False
    label: str = "Advice"

    @model_validator(mode="after")
    def _compatible(self):
        self.forbid_with("cod", "guess")
        return self


def _function():
    from tests.output.toy import advise_toy

    return advise_toy


TOY = SimpleNamespace(settings=lambda: ToySettings, function=_function)


def register(monkeypatch):
    """Makes the toy, under a name of two words and of one, the only commands."""
    # Undoing goes backwards, and so restores their order.
    for name in reversed(list(COMMANDS)):
        monkeypatch.delitem(COMMANDS, name)
    for name in ("advise toy", "solo"):
        monkeypatch.setitem(COMMANDS, name, TOY)
