"""The plan of a report that is laid out as an advice sheet.

It follows the order of an ICES advice sheet, and prints on A4. The appendix has the other figures
and tables, the inputs and the settings; a table of over 40 rows is only named there. The stock's
history comes from ICES (2023) and the user's tables:

- Barents Sea: maturing biomass and catch from the survey of 1991 on. No past advice is bundled, so
  the catches stand beside the spawning surveys of 2019-2022.
- Iceland: the surveys from 2015/16, and the published TACs beside each season's last winter survey.
- Newfoundland: the user's dated surveys, or else the catches of 1972-1978 in NAFO Division 3L.

The sheet names each source, says what is lacking, and leaves out seasons after the one that it
advises on (the Newfoundland catches are always shown whole). Its own figure and tables are saved
as ``history``, ``outcome`` and ``past_advice``. They are made on saving, and are not in the JSON.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from capjax.core.answer import Table


class Section(NamedTuple):
    """Paragraphs, then figures and tables by their stems. One that the run lacks is passed over."""

    paragraphs: Sequence[str]
    figures: Sequence[str] = ()
    tables: Sequence[str] = ()


class Sheet(NamedTuple):
    """The sections in their order. What none of them shows goes to the appendix.

    Attributes:
        basis: The method. The run's assumptions follow it.
        tables: Those that only the sheet has, like its `figures`.
        legends: What stands under a table, such as the kind of its interval.
    """

    title: str
    history: Section
    forecast: Section
    options: Section
    basis: Section
    quality: Section
    tables: Mapping[str, Table]
    figures: Mapping[str, Figure]
    legends: Mapping[str, str]

    def sections(self) -> dict[str, Section]:
        """The sections by their headings."""
        return {
            "Stock development over time": self.history,
            "Forecast": self.forecast,
            "Catch options": self.options,
            "Basis of the advice": self.basis,
            "Quality of the assessment": self.quality,
        }


def title_of(stock: str, period: object, tac_kt: float, advice: str = "advice") -> str:
    """The stock, the year or season, and the number."""
    number = f"at most {round(tac_kt, 1):,g} kt" if tac_kt else "no catch (0 kt)"
    return f"{stock}: {advice} for {period or 'an undated season'}, {number}"
