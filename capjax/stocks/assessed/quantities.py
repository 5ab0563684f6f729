"""What the numbers of an assessed stock may be, whatever its species.

These ranges must hold for sprat and halibut alike, so they are wide. A stock's own other years are
the closer check.
"""

from dataclasses import replace

from capjax.core.quantities import Quantity, cv, share

MAX_F = 10

NUMBER = Quantity("a number at age", "thousands", (0, 1e11), (0, 3e9))
YEARS_NUMBER = Quantity("a year's stock", "thousands", (5, 1e10), (100, 3e9), zero="unusual")
RECRUITS = Quantity("a year's recruits", "millions", (0, 1e8), (0, 3e6))
WEIGHT = Quantity("a mean weight at age", "kg", (0, 1_000), (0, 400))
TYPICAL_WEIGHT = replace(WEIGHT, possible=(0.002, 60), usual=None)
F = Quantity("a fishing mortality", "per year", (0, MAX_F), (0, 3))
LARGEST_F = replace(F, usual=(0.5, MAX_F), ends="(]")
F_MULTIPLE = Quantity("a multiple of F", "", (0, MAX_F), (0, 5))
M = Quantity("a natural mortality", "per year", (0, MAX_F), (0, 3.5))
SHARE = share("a proportion")
CATCH = Quantity("a catch", "kt", (0, 100_000), (0, 5_000))
SSB = Quantity("a spawning stock", "kt", (0, 100_000), (0, 20_000))
REFERENCE_SSB = replace(SSB, name="a reference SSB", ends="(]")
ASSUMED_TAC = replace(CATCH, usual=None)
YEAR_CLASS = Quantity("a year's recruits", "billions", (0, 100_000), (0, 3_000))
INPUT_CV = cv("an input", (0, 1.5))
CORRELATION = Quantity("a correlation", "", (-1, 1))
COVARIANCE = Quantity("a covariance of relative errors", "", (-9, 9), (-2.25, 2.25))

STEEPNESS = Quantity("a steepness", "", (0.2, 1), fraction=True)
SPAWNERS_PER_RECRUIT = Quantity("the unfished SSB per recruit", "g", (0, 1e7), ends="(]")
LOG_SIGMA = Quantity("a standard deviation of logs", "", (0, 3), (0, 1.5), fraction=True)
AUTOCORRELATION = Quantity("an autocorrelation", "", (-1, 1), ends="()")
FACTOR = Quantity("a factor", "", (0.01, 10), (0.25, 4), advice="Write 20% more as 1.2.")
GAIN = Quantity("lambda", "", (0, 100), (0, 10))
