"""What the numbers of the Barents Sea may be.

The usual ranges hold all that the bundled tables and the surveys since 1972 have, with a margin.
"""

from dataclasses import replace

from capjax.core.quantities import CAPELIN_BIOMASS, CAPELIN_CATCH, Quantity, cv, share

MATURING_BIOMASS = replace(CAPELIN_BIOMASS, name="the maturing biomass", usual=(15, 4_500))
MONTHLY_CATCH = replace(CAPELIN_CATCH, name="a month's catch", usual=(0, 600))
ESCAPEMENT = Quantity("an escapement", "kt", (5, 20_000), (50, 600), zero="unusual")
BLIM = Quantity("B_lim", "kt", (5, 20_000), (20, 400), zero="unusual")
SCALE = Quantity("a factor on the survey", "", (0, 10), (0.5, 3), advice="Write 20% more as 1.2.")
CATCH_SHARE = Quantity("a month's share of the catch", "", (0, 100))

COHORT = Quantity("a year class at age 2 or 3", "billions", (0, 3_000), (0.05, 700), "usual")
TYPICAL_COHORT = replace(COHORT, possible=(0.1, 2_000))
COHORT_CATCH = Quantity("the catch of a year class", "billions", (0, 500), (0, 60))
ANNUAL_Z = Quantity("an annual mortality", "per year", (-10, 10), (-2, 3.5))
MEAN_Z = Quantity(
    "the mean mortality",
    "per year",
    (-10, 10),
    (0.15, 2.2),
    advice="Are the ages swapped, or is one in another unit?",
)
MONTHLY_M = Quantity("a monthly mortality", "per month", (-1, 2), (-0.15, 0.3))

COD_NUMBER = Quantity("a year class of cod", "billions", (0, 200), (0, 50))
COD_TOTAL = Quantity("a year's cod from age 3", "billions", (0.02, 50), (0.5, 7))
COD_WEIGHT = Quantity("a cod's weight", "kg", (0.001, 60), (0.003, 30), zero="unusual")
COD_MORTALITY = Quantity("a mortality of cod", "per year", (0, 10), (0, 3))
TYPICAL_COD_WEIGHT = replace(COD_WEIGHT, possible=(0.01, 30))
COD_CV = cv("the cod's numbers", (0.05, 1))
SVALBARD_SHARE = share("the share of cod near Svalbard", (0.02, 0.75))
CAPELIN_EATEN = Quantity("the capelin that a cod eats", "kg per month", (0, 30), (0, 4))
IMMATURE_EATEN = share("the immature share of the capelin eaten", (0.01, 0.85))

COD_NUMBER_AT_AGE = {
    2: (0.2, 6),
    3: (0.1, 2),
    4: (0.08, 1.6),
    5: (0.05, 1.2),
    6: (0.025, 0.9),
    7: (0.01, 0.65),
    8: (0.004, 0.4),
}
COD_WEIGHT_AT_AGE = {
    2: (0.025, 0.2),
    3: (0.09, 0.7),
    4: (0.28, 1.7),
    5: (0.6, 2.7),
    6: (1.1, 4.2),
    7: (1.7, 6),
    8: (2.5, 8.5),
    9: (3.4, 13),
    10: (4.5, 17),
}
COD_MATURE_AT_AGE = {
    2: (0, 0.05),
    3: (0, 0.05),
    4: (0, 0.12),
    5: (0, 0.35),
    6: (0.025, 0.7),
    7: (0.12, 0.95),
    8: (0.35, 1),
    9: (0.55, 1),
    10: (0.7, 1),
}

CONSUMPTION = Quantity("a winter's consumption", "kt", (0, 10_000), (30, 1_300))
PREDATION_ABILITY = Quantity("the predation ability", "", (0, 50), (0.3, 3))
CMAX = Quantity("cmax", "kg per month", (0, 10), (0.05, 0.5))
CHALF = Quantity("chalf", "", (0, 1e6), (0, 1), advice="It is in Mt, or for type III Mt squared.")
SQUARED_CHALF = replace(
    CHALF, name="in type III, chalf", usual=(0, 0.06), advice="It is in Mt squared."
)
RESPONSE = Quantity("the type of response", "", (2, 3), whole=True)
