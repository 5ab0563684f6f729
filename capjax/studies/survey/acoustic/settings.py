"""The options of ``survey acoustic``."""

from typing import Literal

from pydantic import Field

from capjax.stocks.survey.settings import EstimateSettings


class AcousticSettings(EstimateSettings):
    """Numbers by length and age from an acoustic survey, with a bootstrap.

    The saved tables survey.csv and replicates.csv are what the advice takes as --survey and
    --survey-replicates.

    Any table may have a year. Positions are in decimal degrees, and weighting hauls by NASC needs
    them. A raising factor shapes a haul's length distribution, but does not weight ages or weights.
    A count is taken as one if it is not whole, or if most fish of a haul share one above 1.

    Squares from the square column weigh equally, and squares from positions by their areas. They
    are resampled as if independent, so where neighbours are alike their CV is below the transects'.
    Capelin of age 0 are counted, but are never maturing and are not in the replicates. Another
    species has no maturing biomass unless an option gives a rule, and its replicates keep age 0.

    A stratum with no transect has no fish. A haul with no echoes within the radius is left out,
    unless that is so for its whole stratum. Echoes that are assigned no haul give no fish. A length
    class with no aged fish is of unknown age. One with no weighed or staged fish takes the nearest
    class's weight, scaled by length cubed, or its share maturing. Each of these gives a warning.

    Haul weights, filled weights and stages, and the ages that are filled from the whole survey are
    the same in every replicate. A transect whose own hauls were all left out of a draw keeps them.
    Biomass at age uses one mean weight for each length class, as the advice does.

    A survey may have 1,000 strata, and 10,000,000 cells of strata by hauls by ages by lengths. A
    project may have 20,000 files, of which only those needed, up to 512 MiB, are read. Its
    super-individuals serve to check the biomass if they are within 64 MiB.

    Polygons also place the rows of your own tables, whose stratum may then be left out. A position
    goes to the first stratum that holds it. A GeoJSON feature is named by its StratumName,
    polygonName, stratum or name. The table of transects may also have a stratum and a cruise.
    Without it, a leg ends where the track bends by over 3 nmi, has a gap of over 5 nmi, or leaves
    its stratum. XML with a DOCTYPE is refused, so no entity is expanded and nothing is fetched.
    """

    resample: Literal["both", "acoustic", "hauls"] = Field(
        "both", description="What the bootstrap resamples. One alone shows its part of the CV."
    )
