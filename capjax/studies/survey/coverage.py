"""How often the surveys' 90% intervals held the truth, as ``bench survey_coverage`` measured it."""

from typing import NamedTuple

from capjax.stocks.survey.settings import EstimateSettings


class Coverage(NamedTuple):
    """The least and the greatest over the numbers at ages 1 to 3 and the maturing biomass."""

    lowest_percent: int
    highest_percent: int

    def __str__(self) -> str:
        return f"{self.lowest_percent} to {self.highest_percent}%"


MEASURED = {
    ("log-t", "n-1"): {"acoustic": (87, 89), "swept_area": (84, 86), "composite": (87, 89)},
    ("log-t", "n"): {"acoustic": (84, 86), "swept_area": (81, 84), "composite": (84, 86)},
    ("percentile", "n-1"): {"acoustic": (85, 88), "swept_area": (79, 82), "composite": (85, 88)},
}
"""By ``--intervals`` and ``--draws``, on simulated surveys with the bundled one's effort."""


def measured(settings: EstimateSettings, part: str) -> Coverage | None:
    """The coverage of a part's intervals, or None with settings for which it was not measured."""
    parts = MEASURED.get((settings.intervals, settings.draws))
    if parts is None or getattr(settings, "resample", "both") != "both":
        return None
    return Coverage(*parts[part])
