"""Checks that hold a table's numbers against their declarations and against each other.

A schema lists the `Check`s that suit it. Each is given the table with a row for every year and
age, whatever the file's layout, and with the column `at`: the row's position in the file.
"""

from capjax.reading.screening.ranges import (
    check_cells,
    each_year,
    flag,
    hold,
    overall,
    usual_at_age,
)
from capjax.reading.screening.series import (
    along_cohorts,
    like_other_years,
    no_lost_rows,
    rises_with_age,
    times,
)

__all__ = [
    "along_cohorts",
    "check_cells",
    "each_year",
    "flag",
    "hold",
    "like_other_years",
    "no_lost_rows",
    "overall",
    "rises_with_age",
    "times",
    "usual_at_age",
]
