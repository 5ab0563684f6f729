"""What the numbers of a survey's raw tables and method may be."""

from capjax.core.quantities import Quantity

LATITUDE = Quantity("a latitude", "degrees", (-90, 90))
LONGITUDE = Quantity("a longitude", "degrees", (-180, 360))
AREA = Quantity("a stratum's area", "square nmi", (0, 1e7), (1, 200_000))
NASC = Quantity("a NASC", "", (0, 1e8), (0, 500_000))
SAILED = Quantity("the length of a record", "nmi", (0, 5_000), (0, 500))
TOWED = Quantity("the length of a tow", "nmi", (0, 100), (0.05, 6))
CAUGHT = Quantity("the catch of a haul", "individuals", (0, 1e12), (0, 1e8))
FISH_AGE = Quantity("a capelin's age", "", (0, 15), (0, 8), whole=True)
FISH_WEIGHT = Quantity("a fish's weight", "g", (0, 10_000), (0, 100))
FISH_COUNT = Quantity("the number of fish in a row", "", (0, 1e12))
STAGE = Quantity("a maturity stage", whole=True)
MATURE_STAGE = Quantity("a maturity stage", "", (1, 1_000), whole=True)

TS_SLOPE = Quantity("the slope of target strength", "", (10, 40), (17, 24))
TS_INTERCEPT = Quantity("the intercept of target strength", "dB", (-110, -50), (-80, -65))
RADIUS = Quantity("the radius about a haul", "nmi", (0, 500), (2, 60), ends="(]")
SQUARE_SIDE = Quantity("the side of a square", "minutes", (0.1, 600), (5, 120))
LEAST_LENGTH = Quantity("the least length", "cm", (0, 30), (3, 12), zero="usual")
LENGTH_INTERVAL = Quantity("a length class", "cm", (0.1, 1))
SWEEP_WIDTH = Quantity("a trawl's fishing width", "m", (1, 500), (8, 100))
OUTLIER_INDEX = Quantity("the cut-off for outliers", "", (1, float("inf")))
