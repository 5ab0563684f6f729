"""The acoustic estimate against a case worked on paper, and what it does with gaps and errors."""

import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.stocks.survey.echoes import nasc_near
from capjax.studies.run import Run
from capjax.studies.survey.acoustic.study import read_inputs
from capjax_kernels.survey import Hauls
from tests.studies.survey.paper import LONG, SHORT, cell, survey, warned


def estimate(**changes):
    return capjax.survey_acoustic(**survey(**{"haul_weights": "equal"} | changes))


def prepared(**changes):
    """The arrays and the warnings, with nothing estimated."""
    run = Run("survey acoustic", capjax.AcousticSettings.checked(survey(**changes)))
    return read_inputs(run), run.record()


def billions(area, nasc, short):
    """Of the two classes, in a stratum where the share `short` of the fish is short."""
    total = 1e-9 * area * nasc / (short * SHORT + (1 - short) * LONG)
    return total * short, total * (1 - short)


def test_equal_weights_on_paper():
    found = estimate()
    a_short, a_long = billions(1000, 200, (3 / 4 + 1 / 2) / 2)
    b_short, b_long = billions(2000, 50, 1 / 2)
    # A's short fish are 3 of age 1 and 1 of age 2. B's is not aged, and takes the survey's same.
    # A's long fish without age or weight takes those of the other haul in its stratum.
    table = found.survey.set_index("length_cm")
    short, long = a_short + b_short, a_long + b_long
    np.testing.assert_allclose(table.loc[10, ["age1", "age2"]], [0.75 * short, 0.25 * short])
    np.testing.assert_allclose(table.loc[14, ["age1", "age2"]], [0, long])
    assert table.loc[10, "weight_g"] == pytest.approx(4.5)
    assert table.filter(like="age").to_numpy().sum() == pytest.approx(short + long)
    assert found.maturing_biomass_kt == pytest.approx(12 * a_long + 14 * b_long)
    # 2 (20^2 100^2 + 10^2 200^2) / 30^2 and 2 (20^2 + 20^2) / 2^2
    errors = np.array([400 / 3, 20])
    np.testing.assert_allclose(found.strata["cv"], errors / [200, 50])
    assert found.nasc_cv == pytest.approx(np.hypot(*errors * [1000, 2000]) / 300_000)
    assert found.standing == "" and "standing" not in found.replicates and not found.warnings


def test_hauls_weighted_by_the_density_of_echoes_near_them():
    one, two = 120 / (0.75 * SHORT + 0.25 * LONG), 400 / (0.5 * SHORT + 0.5 * LONG)
    a_short, a_long = billions(1000, 200, (0.75 * one + 0.5 * two) / (one + two))
    b_short, b_long = 2e-6 * 50 * 0.3 / SHORT, 2e-6 * 50 * 0.7 / LONG
    found = estimate(haul_weights="nasc")
    totals = found.strata["number_billion"]
    np.testing.assert_allclose(totals, [a_short + a_long, b_short + b_long])
    assert found.survey["age1"].sum() == pytest.approx(0.75 * (a_short + b_short))

    by_density = estimate(haul_weights="nasc", allocation="density").survey["age1"].sum()
    share = 0.75 * one / (0.75 * one + 0.5 * two)
    assert by_density == pytest.approx(share * a_short + 0.75 * b_short)


def test_the_radius_is_a_great_circle_and_crosses_the_date_line():
    records = pd.DataFrame(
        {
            "latitude": [60, 60, 60 + 9.9 / 60, 60 - 10.1 / 60],
            "longitude": [-179.68, 179.66, 180, 180],
            "distance_nmi": [1, 1, 3, 1],
            "nasc": [10, 1000, 30, 1000],
        }
    )
    hauls = pd.DataFrame({"latitude": [60.0, 0], "longitude": [180.0, 0]})
    np.testing.assert_allclose(nasc_near(hauls, records, 10), [25, 0])


def test_icelands_target_strength_squares_and_stages():
    squares = {"acoustic": lambda table: table.assign(square=["x", "y", "y", "x", "y"])}
    found = estimate(stock="iceland", mature_stage=3, **squares)
    nasc = (40 + (15 * 120 + 10 * 400) / 25) / 2
    a_short, a_long = np.array(billions(1000, nasc, 5 / 8)) * 10**0.05
    b_short, b_long = np.array(billions(2000, 50, 1 / 2)) * 10**0.05
    # B's long fish is at stage 2, so it is not maturing.
    np.testing.assert_allclose(found.strata["maturing_biomass_kt"], [12 * a_long, 0])
    weight = (12 * a_long + 14 * b_long) / (a_long + b_long)
    assert found.maturing_biomass_kt == pytest.approx(weight * a_long)
    assert found.to_dict()["immature_billion"] == pytest.approx(a_short + b_short + b_long)
    assert found.survey["age1"].sum() == pytest.approx(0.75 * (a_short + b_short))


def test_squares_from_positions_weigh_by_their_area():
    inputs, record = prepared(sampling_unit="square")
    areas = np.cos(np.radians([70.125, 70.125, 71.125]))
    assert inputs.part.strata["squares"].tolist() == [3, 2]
    assert inputs.part.strata["nasc"][0] == pytest.approx(np.average([40, 120, 400], weights=areas))
    assert warned(record, "assumed to be 15 by 30 minutes")
    assert prepared(sampling_unit="square", square_size="60,300")[0].part.strata["squares"][0] == 2


def test_a_staged_fish_without_an_age_takes_that_of_its_like():
    rows = {"haul": 1, "length_cm": 14, "weight_g": 12, "count": 1}
    more = pd.DataFrame(rows | {"age": [1, np.nan], "stage": [1, 3]})
    inputs, record = prepared(maturation="stage", fish=lambda table: pd.concat([table, more]))
    aged = Hauls.unpack(inputs.survey.acoustic.strata.hauls).aged[0, 0, :, -1]
    assert aged.tolist() == [1, 0, 0, 0, 2, 0]  # Immature at age 1, and maturing at age 2.
    assert warned(record, "assumed to be maturing from stage 3")


def test_the_choice_of_hauls_and_lengths():
    assert prepared(haul_types="Target")[0].part.hauls["haul"].tolist() == ["1", "3", "4"]
    assert prepared(min_length=11)[0].grid.edges.tolist() == [14]
    assert prepared(length_interval=0.1)[0].grid.edges[[0, -1]].tolist() == [10, 14.4]


def test_hauls_saved_as_floats_are_the_same_hauls():
    inputs, _ = prepared(fish=lambda table: table.assign(haul=table["haul"].map("{:.1f}".format)))
    assert inputs.part.hauls["fish"].tolist() == [4, 2, 1, 1]


def test_logistic_maturation():
    found = estimate(maturation="logistic", maturation_slope=0.25, maturation_length=12.25)
    biomass = (found.survey.filter(like="age").sum(axis=1) * found.survey["weight_g"]).dropna()
    assert found.maturing_biomass_kt == pytest.approx(biomass @ (1 / (1 + np.exp([2, -2]))))


def test_a_stratum_with_one_transect_borrows_the_others_cv():
    found = estimate(acoustic=cell(2, "transect", 1), resample="acoustic", replicates=40_000)
    assert warned(found, "One transect cannot show the variance of stratum 'A'")
    np.testing.assert_allclose(found.strata["cv"], [0.4 * np.sqrt(2), 0.4])
    totals = found.estimate.totals
    np.testing.assert_allclose(totals["cv"], totals["jolly_hampton_cv"], rtol=0.03)
    np.testing.assert_allclose(totals["bootstrap_mean"], totals["estimate"], rtol=0.01)


def test_a_stratum_without_a_haul_takes_the_nearest_three():
    inputs, record = prepared(hauls=lambda table: table.assign(stratum="A"), haul_weights="equal")
    assert warned(record, "no haul with fish in stratum 'B'; it takes the nearest")
    lengths = Hauls.unpack(inputs.survey.acoustic.strata.hauls).lengths[1]
    np.testing.assert_allclose(lengths.sum(axis=0)[[0, -1]], [1.5, 1.5])  # Hauls 2, 3 and 4.

    blind = {"hauls": lambda table: table.assign(stratum="A").drop(columns="latitude")}
    inputs, record = prepared(haul_weights="equal", **blind)
    assert inputs.survey.acoustic.strata.stations.units.tolist() == [4, 4]
    assert warned(record, "all the survey's")


def test_a_class_without_aged_or_weighed_fish():
    found = estimate(fish=cell(3, "length_cm", 12))
    assert warned(found, "classes 12 cm is aged") and warned(found, "classes 12 cm is weighed")
    row = found.survey.set_index("length_cm").loc[12]
    assert row["age_unknown"] > 0 and row[["age1", "age2"]].sum() == 0
    assert row["weight_g"] == pytest.approx(4.5 * (12.25 / 10.25) ** 3)
    assert found.replicates["age"].isna().sum() == 2000


def test_fish_of_age_0_are_counted_but_never_reach_the_advice():
    found = estimate(fish=lambda table: table.replace({"age": {1: 0}}), maturation_length=5)
    assert found.survey["age0"].sum() > 0 and set(found.replicates["age"]) == {2}
    at_age_2 = (found.survey["age2"] * found.survey["weight_g"]).sum()
    assert found.maturing_biomass_kt == pytest.approx(at_age_2)


def test_a_survey_without_echoes_has_no_fish():
    found = estimate(acoustic=lambda table: table.assign(nasc=0))
    assert found.headline() == "Acoustic survey: no fish."
    assert found.to_dict()["maturing_biomass_cv"] is None


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"hauls": cell(0, "latitude", 72)}, "have no weight and are left out: '1'"),
        ({"hauls": lambda table: table.assign(longitude=40)}, "all given the same NASC"),
        ({"haul_types": "target"}, "With one haul in stratum 'A'"),
        ({"acoustic": lambda table: table[:3]}, "There is no transect in stratum 'B'"),
        ({"acoustic": lambda table: table.assign(transect=1)}, "the CVs are too low"),
        ({"acoustic": cell(1, "longitude", 10.1)}, "if they are depth layers"),
    ],
)
def test_gaps_are_warned_of(changes, text):
    assert warned(prepared(**changes)[1], text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fish": None}, "--strata needs --fish too"),
        ({"fish": cell(1, "haul", 99)}, "row 3, column 'haul'.*no haul '99'"),
        ({"acoustic": cell(0, "stratum", "C")}, "row 2, column 'stratum'.*no stratum 'C'"),
        ({"acoustic": cell(0, "nasc", -70)}, "row 2, column 'nasc'.*negative"),
        ({"acoustic": cell(4, "transect", None)}, "row 6, column 'transect': is empty"),
        ({"acoustic": cell(0, "distance_nmi", -1)}, "row 2, column 'distance_nmi'"),
        ({"strata": cell(1, "area_nmi2", 0)}, "row 3, column 'area_nmi2'"),
        ({"hauls": cell(1, "haul", 1)}, "repeats haul 1"),
        ({"hauls": cell(1, "latitude", None)}, "row 3.*--haul-weights equal"),
        ({"fish": cell(0, "weight_g", 4000)}, "row 2, column 'weight_g'"),
        ({"fish": cell(0, "length_cm", 100)}, "row 2, column 'length_cm'"),
        ({"fish": lambda table: table.drop(columns="weight_g")}, "has a weight_g"),
        ({"stock": "iceland", "fish": lambda table: table.drop(columns="stage")}, "has a stage"),
        ({"haul_types": "pelagic"}, "no haul of type 'pelagic'. Choose from 'target'"),
        ({"min_length": 20}, "has no fish from the hauls"),
        ({"year": 2020, "acoustic": lambda table: table.assign(year=2021)}, "has no 2020"),
        ({"haul_weights": "equal", "radius": 5}, "--radius needs --haul-weights nasc"),
        ({"stock": "iceland", "maturation_length": 13}, "--maturation-length needs"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(capjax.InputError, match=message):
        prepared(**changes)


def test_a_record_of_no_distance_has_no_weight():
    still = pd.DataFrame([["A", 1, 70.1, 11.1, 0, 9000], ["A", 3, 70.2, 11, 0, 9000]])
    more = lambda table: pd.concat([table, still.set_axis(table.columns, axis=1)])  # noqa: E731
    pd.testing.assert_frame_equal(prepared(acoustic=more)[0].part.strata, prepared()[0].part.strata)


@pytest.mark.parametrize(
    ("column", "factor", "counts", "grams"),
    [
        ("raising_factor", 7, "auto", 4.5),
        ("count", 7, "auto", 4.5),
        ("count", 7.5, "auto", 4.5),
        ("count", 7, "fish", (21 * 4 + 6) / 22),
    ],
)
def test_a_raising_factor_does_not_weight_the_mean_weights(column, factor, counts, grams):
    def raised(table):
        table = table.loc[table.index.repeat(table.pop("count"))].reset_index(drop=True)
        return table.assign(**{column: np.where(table["haul"] == 1, factor, 1)})

    found = estimate(fish=raised, counts=counts)
    assert found.survey["weight_g"].iloc[0] == pytest.approx(grams)
    assert found.strata["number_billion"][0] == pytest.approx(sum(billions(1000, 200, 5 / 8)))
