"""What the numbers of the Icelandic advice may be."""

from dataclasses import replace

from capjax.core.quantities import CAPELIN_BIOMASS, CAPELIN_CATCH, Quantity, cv, share

SURVEY_BIOMASS = replace(CAPELIN_BIOMASS, name="a survey's mature biomass", usual=(50, 3_000))
PART_BIOMASS = replace(SURVEY_BIOMASS, possible=(0, SURVEY_BIOMASS.possible[1]), usual=(0, 3_000))
"""Of one area or age. The whole survey is held to `SURVEY_BIOMASS`."""
CATCH = replace(CAPELIN_CATCH, usual=(1, 1_600))
BLIM = Quantity("B_lim", "kt", (5, 20_000), (50, 450))
OLD_ESCAPEMENT = replace(BLIM, name="an escapement", usual=(100, 800), zero="usual")
EXTRA_CV = cv("the further factor", (0.05, 0.6), zero_is_usual=True)
CV_FLOOR = cv("the assessment", (0.05, 0.6), zero_is_usual=True)
AUTUMN_WEIGHT = share("the autumn survey's weight", (0.1, 1), zero="usual")
AUTUMN_SCALE = Quantity("the factor on the autumn survey", "", (0, 10), (0.5, 1.5), ends="(]")
INTERMEDIATE_SHARE = share("the share advised in autumn", (0.3, 1), ends="(]")
MORTALITY_BETWEEN = Quantity("the mortality between the surveys", "", (0, 3), (0.03, 0.6), "usual")

IMMATURES = Quantity("the number of immature fish", "billions", (0, 3_000), (2, 300))
INITIAL_TRIGGER = replace(IMMATURES, name="the trigger", usual=(10, 150))
INITIAL_SLOPE = Quantity("the slope", "kt per billion", (0, 1_000), (1, 15), ends="(]")
INITIAL_CAP = replace(CATCH, name="the cap", usual=(100, 1_000), zero=None)
NUMBER_AT_AGE = Quantity("the number of mature fish of an age", "billions", (0, 3_000), (0, 200))
SURVEY_NUMBER = Quantity("a survey's mature fish", "billions", (0.05, 3_000), (2, 200))
AGE_SHARE = Quantity("an age's share of the catch", "", (0, 100))

PREDATOR_BIOMASS = Quantity("a stock of predators", "kt", (5, 20_000), (50, 2_400), "unusual")
COD_BIOMASS = replace(PREDATOR_BIOMASS, name="the stock of cod", usual=(400, 2_400))
CMAX = Quantity("cmax", "kg per kg and month", (0, 10), (0.04, 1.5))
CHALF = Quantity("chalf", "kt", (0, 100_000), (15, 500))
SHARE = share("a share")
