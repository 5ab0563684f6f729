"""Combining and correcting surveys, on the report's numbers and on cases worked on paper."""

import math

import numpy as np
import pandas as pd
import pytest

from capjax import IcelandSettings, InputError, advise_iceland
from capjax.reading import Reader
from capjax.stocks.iceland import ages
from capjax.stocks.iceland.projection import read_inputs
from tests.support import bundled

EXACT_AUTUMN = {"autumn_extra_cv": 0}


def stock(**options):
    return read_inputs(Reader(IcelandSettings.checked(options))).stock


def replicates(values):
    return pd.DataFrame({"replicate": range(len(values)), "maturing_biomass_kt": values})


def test_three_surveys_combine_as_i07_prints():
    found = stock(season=2017, **EXACT_AUTUMN)
    assert found.biomass == pytest.approx(853, abs=2)
    assert round(found.cv, 2) == 0.18


def test_parts_are_summed_as_in_2021():
    for found in (stock(season=2020), stock(winter_kt="325,325", combine="sum")):
        assert (found.biomass, found.cv) == pytest.approx((650, 0.2 / math.sqrt(2)))


def test_surveys_are_corrected_for_the_catch_and_autumn_weighs_a_third():
    flags = {"autumn_kt": 1833, "winter_kt": 903, "catch_before_winter_kt": 285}
    extra = {"early_catch_kt": 185, "autumn_extra_cv": 0.3}
    for found in (stock(**extra), stock(**extra, **flags)):
        assert found.surveys["january_kt"].tolist() == [1833 - 185, 903 + 100]
        assert found.biomass == pytest.approx(1648 / 3 + 1003 * 2 / 3)
        autumn_cv = math.sqrt(0.25**2 + 0.3**2 + (0.25 * 0.3) ** 2)
        np.testing.assert_allclose(found.surveys["sd_kt"], [1833 * autumn_cv, 903 * 0.2])
        assert (found.taken, found.stage) == (285, "final")


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"winter_kt": "500,500,500"}, [0.25] * 4),
        ({"winter_kt": 500, "autumn_weight": 1}, [0.5, 0.5]),
        ({"winter_kt": 500, "autumn_weight": 0}, [0, 1]),
        ({"winter_kt": 500, "winter_cv": 0.1, "weights": "inverse-variance"}, [0.2, 0.8]),
        (
            {"winter_kt": "500,500", "winter_cv": "0.2,0.4", "weights": "inverse-variance"},
            [1 / 3, 8 / 15, 2 / 15],
        ),
    ],
)
def test_weights(options, weights):
    found = stock(autumn_kt=500, autumn_cv=0.2, **EXACT_AUTUMN, **options)
    np.testing.assert_allclose(found.surveys["weight"], weights)


def test_a_weight_column_is_followed():
    table = bundled("iceland/surveys.csv").query("season == 2017").assign(weight=[1, 1, 3])
    np.testing.assert_allclose(stock(surveys=table).surveys["weight"], [0.2, 0.2, 0.6])


def test_replicates_pair_off_and_the_floor_widens_them_about_their_mean():
    first, second = np.random.default_rng(0).normal(600, 40, (2, 200))
    second = (first + second) / 2
    files = {"winter_replicates": replicates(first), "second_winter_replicates": replicates(second)}
    mean = (first + second) / 2
    widened = mean.mean() * (1 + 0.2 * (mean - mean.mean()) / mean.std())
    for options, expected in (
        ({}, mean),
        ({"cv_floor": 0.01}, mean),
        ({"cv_floor": 0.2}, widened),
        ({"combine": "sum"}, first + second),
        ({"catch_before_winter_kt": "0,50"}, mean - 25),
    ):
        found = stock(**files, **options)
        rows, cv, shift = found.assessment
        np.testing.assert_allclose(rows.sum(axis=1) + shift, expected)
        assert not cv.any() and found.cv == pytest.approx(expected.std() / expected.mean())


def test_the_worked_numbers_of_i01():
    assert ages.survivors(7.63, 1.73, 0.14) == pytest.approx(4.90, abs=0.01)
    assert ages.survivors(86.74, 10.63, 0.14) == pytest.approx(64.77, abs=0.01)
    assert ages.ratio_factor(0.08, 0.107) == pytest.approx(0.725, abs=0.001)
    assert round(ages.ratio_factor(0.08, 0.16), 2) == 0.46
    # The older fish's share of the biomass is printed as 10%.
    low, high = (1833 * ages.biomass_factor(0.725, share) for share in (0.095, 0.105))
    assert low < 1378 < high
    assert ages.cohort_factor((86.74, 8.38), (10.63, 1.73), 0.107, 0.14) == pytest.approx(
        0.75, abs=0.01
    )


@pytest.mark.parametrize(
    ("method", "ratio", "survival", "catches"),
    [
        ("winter", 4.68 / 38.91, 1, (0, 0)),
        ("cohorts", 4.68 / 38.91, math.exp(-0.14), (10.63, 1.73)),
        ("catch", 0.16 / 0.84, 1, (0, 0)),
    ],
)
def test_a_corrected_survey_has_the_later_ratio_of_ages(method, ratio, survival, catches):
    found = stock(stage="intermediate", age_correction=method)
    younger = 86.74 * (found.biomass - 183.3) / 1649.7
    found_ratio = (7.63 * survival - catches[1]) / (younger * survival - catches[0])
    assert found_ratio == pytest.approx(ratio)


def changed(name, row, column, value):
    table = bundled(f"iceland/{name}.csv")
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": 1999}, "has no 1999"),
        ({"use": "march"}, "no survey 'march'"),
        ({"stage": "intermediate", "winter_kt": 500}, "comes before --winter"),
        ({"stage": "intermediate", "use": "january-2"}, "names a winter survey"),
        ({"stage": "initial", "season": 2015}, "give --immatures"),
        ({"stage": "final", "immatures": 80}, "is for --stage initial"),
        ({"immatures": 80, "blim_kt": 150}, "no projection for --blim"),
        ({"winter_cv": 20}, "Write 20% as 0.2"),
        ({"season": 2017, "winter_cv": 0.2}, "that have no CV"),
        ({"winter_kt": [700, 800, 900], "winter_cv": "0.1,0.2"}, "one for each of 3"),
        ({"combine": "sum"}, "two or more"),
        ({"catch_taken_kt": 100}, "less than the 285 kt"),
        ({"catch_taken_kt": 300, "early_catch_kt": 400}, "more than --catch-taken"),
        ({"catch_taken_kt": 9000}, "more than the surveys leave"),
        ({"catch_kt": 100}, "285 kt is already taken"),
        ({"winter_kt": 500, "winter_cv": 0, "cv_floor": 0.2}, "they have none"),
        ({"winter_cv": 0, "weights": "inverse-variance"}, "CV above 0"),
        ({"season": 2017, "age_correction": "winter"}, "has no 2017"),
        ({"autumn_kt": 900, "age_correction": "winter"}, "your own --ages"),
        ({"surveys": changed("surveys", 0, "kind", "spring")}, "row 2, column 'kind'"),
        (
            {"surveys": changed("surveys", 17, "catch_before_kt", 5), "season": 2020},
            "same catch_before_kt",
        ),
        ({"migration": changed("assumed_migration", 0, "catch_east", 0.5)}, "add up to 1.35"),
        (
            {"migration": changed("assumed_migration", 0, "east_to_south", 0)},
            "row 3, column 'catch_south': the migration leaves no capelin",
        ),
        ({"predators": changed("assumed_predators", 1, "predator", "whale")}, "row 3, column"),
        ({"distribution": changed("assumed_distribution", 0, "east", 0.99)}, "row 2.*over 1"),
        (
            {"distribution": bundled("iceland/assumed_distribution.csv").drop(4)},
            "no row for year 2 and predator haddock",
        ),
        ({"feeding": changed("calibrated_feeding", 2, "cmax_high", 0)}, "row 4.*than cmax_low"),
        ({"feeding": changed("calibrated_feeding", 1, "area", "South-West")}, "repeats"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        advise_iceland(**options)
