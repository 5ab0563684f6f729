"""The cells of the survey and the cod table that the quota depends on most."""

from typing import Any

import pandas as pd

from capjax.stocks.barents.forecast import Inputs
from capjax.stocks.barents.survey import age_columns

_SHOWN = 3
_DECISIVE = {"survey": 0.4, "cod": 0.6}
_LEAST_KT = 20
_INPUTS = {"survey": "survey_biomass", "cod": "cod"}
_TOTALS = {"survey": "maturing biomass", "cod": "predation ability"}


def largest_cells(inputs: Inputs) -> pd.DataFrame:
    """The `table`, `row`, `column` and `share` of the largest parts of the stock and of its cod."""
    cod = inputs.cod_ability / (inputs.cod_ability.sum() or 1)
    parts = [
        pd.DataFrame({"table": "cod", "row": cod.index, "column": "number_billion", "share": cod})
    ]
    if (table := inputs.stock.table) is not None and inputs.stock.biomass > _LEAST_KT:
        maturing = table["midpoint_cm"] >= inputs.stock.length
        cells = table[age_columns(table)].mul(table["weight_g"].fillna(0) * maturing, axis=0)
        shares = pd.Series(cells.rename_axis(columns="column").stack(), name="share")
        parts.insert(0, (shares / (shares.sum() or 1)).reset_index().assign(table="survey"))
    largest = [part.nlargest(_SHOWN, "share") for part in parts]
    return pd.concat(largest, ignore_index=True)[["table", "row", "column", "share"]]


def decisive(cells: pd.DataFrame) -> pd.Series:
    """Which of the cells have a larger share than any had in the surveys and cod of the past."""
    return cells["share"] > cells["table"].map(_DECISIVE)


def with_effects(cells: pd.DataFrame, sensitivities: pd.DataFrame) -> pd.DataFrame:
    """Adds the change in the quota for 10% more in each cell, from its table's derivative."""
    slopes = sensitivities.set_index("input")["tac_kt_per_1pc"]
    per_percent = cells["table"].map(_INPUTS).map(slopes)
    return cells.assign(tac_kt_per_10pc=10 * per_percent * cells["share"])


def in_words(cell: dict[Any, Any], file: str) -> str:
    """A row of `with_effects` as a sentence."""
    effect = cell["tac_kt_per_10pc"]
    moves = f" Each 10% in it moves the quota by {abs(effect):,.0f} kt." if effect else ""
    return (
        f"{file}, row {cell['row']}, column {cell['column']!r}: this one cell makes "
        f"{cell['share']:.0%} of the {_TOTALS[cell['table']]}.{moves}"
    )
