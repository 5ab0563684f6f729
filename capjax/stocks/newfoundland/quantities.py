"""What the numbers of Newfoundland's capelin may be."""

from dataclasses import replace

from capjax.core.quantities import (
    CAPELIN_BIOMASS,
    CAPELIN_CATCH,
    CAPELIN_WEIGHT,
    SURVEY_CV,
    Quantity,
    cv,
    share,
)

SURVEY_BIOMASS = replace(CAPELIN_BIOMASS, name="a survey's biomass", zero=None)
BIOMASS_AT_AGE = Quantity("the biomass of an age", "kt", (0, 20_000), (0, 5_000))
BIOMASS_CV = replace(SURVEY_CV, possible=(0, 1))
CATCH = replace(CAPELIN_CATCH, usual=(0.1, 600))
MATURE_WEIGHT = replace(CAPELIN_WEIGHT, name="a mature capelin's weight", usual=(5, 60))
TYPICAL_WEIGHT = replace(CAPELIN_WEIGHT, possible=(1, 200))
WEIGHT_AT_AGE = {2: (3, 25), 3: (8, 42), 4: (10, 60), 5: (10, 70)}
MATURE_AT_AGE = {3: (0.1, 1), 4: (0.4, 1), 5: (0.4, 1)}
NUMBER_AT_AGE = {4: (0, 120), 5: (0, 40), 6: (0, 15)}
SURVEY_NUMBER = Quantity("a survey's total", "billions", (0.01, 5_000), (1, 900), zero="unusual")
HARVEST_RATE = share("an exploitation rate", (0.02, 0.5), ends="()")
HARVESTED = share("the share caught", (0, 0.3), ends="[)")
BIAS = Quantity(
    "a relative bias", "", (-1, 5), (-0.6, 0.9), ends="(]", advice="Write 20% too high as 0.2."
)

IMMATURE_SURVIVAL = Quantity("the survival of immature fish", "", (0, 1), (0.1, 0.9), fraction=True)
MATURE_SURVIVAL = Quantity(
    "the survival of mature fish", "", (0, 1), (0.03, 0.6), "usual", fraction=True
)
FITTED_SURVIVAL = Quantity("a fitted survival rate", "", (-10, 10), fraction=True)
SURVIVAL_ERROR = Quantity("the standard error of a survival rate", "", (0, 10), (0, 0.6))
SURVIVAL_COVARIANCE = Quantity("a covariance of survival rates", "", (-100, 100))

CATCH_AT_AGE = Quantity("the catch of an age", "thousands", (0, 1e9), (0, 1e7))
YEARS_CATCH = Quantity("a year's catch", "thousands", (1, 1e9), (5e3, 2e7), zero="unusual")
RECRUITS = Quantity("a year class at age 2", "thousands", (0, 1e11), (5e5, 1e9), zero="usual")
TERMINAL_F = Quantity("a terminal F", "", (1e-6, 10), (0.01, 1.3), ends="[)")
MORTALITY = Quantity("a mortality", "per year", (0.01, 10), (0.1, 1.5))
SPAWNING_MORTALITY = replace(MORTALITY, unit="", usual=(0.3, 4))
CAUGHT_MATURE = Quantity(
    "the proportion mature, since only mature fish are caught,",
    "",
    (0.001, 1),
    (0.15, 1),
    fraction=True,
)
MONTHS_TO_SPAWNING = Quantity("the time until spawning", "months", (0.5, 12), (3, 8))
INPUT_CV = cv("an input", (0, 0.8), most=1)
MATURITY_SD = Quantity("the standard deviation of log odds", "", (0, 2), (0, 1))
