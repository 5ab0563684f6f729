"""The swept-area estimate on paper, its outliers and its composite."""

import numpy as np
import pandas as pd
import pytest

import capjax
from tests.studies.survey.paper import cell, survey, warned
from tests.support import bundled

PER_MILE = 1852 / 25 * 1e-9
"""Billions per square mile, for each fish caught in a mile."""


def estimate(**changes):
    return capjax.survey_swept_area(**survey(**{"acoustic": None} | changes))


@pytest.fixture(scope="module")
def composite():
    return capjax.survey_swept_area()


def test_on_paper():
    found = estimate(replicates=40_000)
    # Half of haul 5 is under 7.5 cm, so fish per mile are 500 and 0 in A, and 3000 and 500 in B.
    long, short = PER_MILE * np.array([1000 * 250 + 2000 * 1500, 2000 * 250])
    table = found.survey.set_index("length_cm")
    np.testing.assert_allclose(table.loc[[10, 14], ["age1", "age2"]], [[short, 0], [0, long]])
    assert found.maturing_biomass_kt == pytest.approx(PER_MILE * (15 * 250e3 + 20 * 3e6))
    assert found.hauls["outlier_index"].tolist() == pytest.approx([6, 1, 1, 0])
    error = PER_MILE * np.hypot(1000 * 250, 2000 * 1250)
    cv = found.estimate.total("number_billion")["cv"]
    assert cv == pytest.approx(error / (long + short), rel=0.02)
    assert list(found.parts) == ["swept_area"] and not found.acoustic_consistency
    wide = estimate(sweep_width=50).maturing_biomass_kt
    assert wide == pytest.approx(found.maturing_biomass_kt / 2)


@pytest.mark.parametrize("choice", [{"cut_off": 5}, {"remove": 1}])
def test_an_outlier_leaves_both_the_sum_and_the_count(choice):
    found = estimate(**choice)
    without = PER_MILE * (1000 * 250 + 2000 * 500)
    assert found.to_dict()["number_billion"] == pytest.approx(without)
    assert found.cut_offs["number_billion"].tolist() == pytest.approx([PER_MILE * 3.75e6, without])
    assert found.cut_offs["cut_off"].tolist() == pytest.approx([6, 1])
    assert warned(found, "outliers: haul '7'") and warned(found, "One bottom haul")


def test_an_unmeasured_catch_takes_its_stratums_lengths():
    found = estimate(hauls=cell(5, "catch_number", 1000))
    assert found.strata["density"][0] == pytest.approx(1852 / 25 * (500 + 1000) / 2)
    assert found.strata["biomass_kt"][0] == pytest.approx(15 * PER_MILE * 1000 * 750)
    assert warned(found, "No fish was measured in 1 of the bottom catches")


def test_the_composite_adds_independent_parts_within_each_replicate(composite):
    parts = [composite.parts[name] for name in ("acoustic", "swept_area", "composite")]
    echo, bottom, both = (
        part.replicates.groupby("replicate")["maturing_biomass_kt"].sum() for part in parts
    )
    np.testing.assert_allclose(echo + bottom, both)
    assert abs(echo.corr(bottom)) < 0.04
    tables = [part.survey.filter(like="age") for part in parts]
    np.testing.assert_allclose(tables[0] + tables[1], tables[2])
    alone = capjax.survey_acoustic().estimate.totals
    pd.testing.assert_frame_equal(parts[0].totals, alone)


def test_the_scan_against_pandas(composite):
    hauls = bundled("survey/simulated_hauls.csv").query("type == 'demersal'")
    hauls = hauls.merge(bundled("survey/simulated_strata.csv"), on="stratum")
    hauls["density"] = hauls["catch_number"] / hauls["distance_nmi"] * PER_MILE
    medians = hauls[hauls["density"] > 0].groupby("year")["density"].median()
    hauls["index"] = hauls["density"] / hauls["year"].map(medians)
    assert composite.hauls_removed == (hauls["index"] > 2250).sum() > 0

    fish = bundled("survey/simulated_fish.csv").merge(hauls[["year", "haul"]])
    key = pd.crosstab([fish["year"], fish["length_cm"]], fish["age"], normalize="index")
    ages = fish[["year", "haul", "length_cm"]].join(key, on=["year", "length_cm"]).fillna(0)
    hauls = hauls.join(ages.groupby(["year", "haul"])[[2, 3]].mean(), on=["year", "haul"]).fillna(0)
    hauls[[2, 3]] = hauls[[2, 3]].mul(hauls["density"] * hauls["area_nmi2"], axis=0)
    acoustic = bundled("barents/survey_2004_2021.csv").groupby("year")[["age2", "age3"]].sum()
    for removed in (0, 3, 40):
        kept = hauls.sort_values("index", ascending=False)[removed:]
        bottom = kept.groupby(["year", "stratum"])[[2, 3]].mean().groupby("year").sum()
        logs = np.log(acoustic + bottom.to_numpy())
        expected = logs["age2"].corr(logs["age3"].shift(-1))
        assert composite.cut_offs["consistency_2_3"][removed] == pytest.approx(expected)
    assert composite.acoustic_consistency["consistency_2_3"] == pytest.approx(0.7740, abs=1e-4)
    biomass = composite.parts["swept_area"].total("biomass_kt")["estimate"]
    assert composite.series["biomass_kt"].iloc[-1] == pytest.approx(biomass)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hauls": cell(4, "catch_number", None)}, "row 6, column 'catch_number': is empty"),
        ({"hauls": cell(4, "catch_number", 0)}, "row 6, column 'catch_number': is 0"),
        ({"hauls": cell(4, "distance_nmi", 0)}, "row 6, column 'distance_nmi'"),
        ({"hauls": lambda table: table.assign(type="bottom")}, "--bottom-types"),
        ({"hauls": lambda table: table.assign(year=[2020, 2021] * 4)}, "needs a year column"),
        ({"fish": lambda table: table[:6]}, "row 6, column 'catch_number': no fish was measured"),
        ({"bottom_min_length": 20}, "have no fish"),
        ({"remove": 2}, "only 1 hauls"),
        ({"remove": 1, "cut_off": 5}, "cannot be combined"),
        ({"radius": 5}, "--radius needs --acoustic"),
        (
            {"acoustic": lambda table: table, "haul_types": "demersal", "haul_weights": "equal"},
            "row 6, column 'type': a haul cannot serve both",
        ),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(capjax.InputError, match=message):
        estimate(**changes)
