"""Each method of a project against a case worked on paper, and those that are refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import capjax
from capjax import InputError
from tests.studies.survey.paper import warned
from tests.studies.survey.project.small import (
    AREA,
    LINK,
    LONG,
    SHORT,
    STRENGTH,
    assigned,
    density,
    inputs,
    process,
)

NASC = (4 * 100 + 300) / 5
ONE, TWO = np.array([0.75, 0.25]), np.array([0.0, 1.0])


def by_depth(small):
    small.processes["ts"]["processData"] = {
        "TargetStrengthMethod": [{"TargetStrengthMethod": "LengthAndDepthDependent"}],
        "TargetStrengthTable": [STRENGTH | {"DepthExponent": -10}],
    }
    return small


@pytest.mark.parametrize(
    ("kind", "weighting", "one", "two"),
    [
        ("Percent", {}, 1, 1),
        ("Standard", {}, 40, 60),
        ("Normalized", {}, 40, 30),
        ("Percent", {"WeightingMethod": "NumberOfLengthSamples"}, 3, 3),
        ("Percent", {"WeightingMethod": "NormalizedTotalWeight"}, 4, 3),
        ("Percent", {"WeightingMethod": "NormalizedTotalCount"}, 30, 45),
        ("Standard", {"WeightingMethod": "SumWeightedNumber"}, 40**2, 60**2),
        ("Normalized", {"WeightingMethod": "InverseSumWeightedNumber"}, 1, 1),
        (
            "Percent",
            {"WeightingMethod": "AcousticDensity", "Radius": 5},
            100 / (ONE @ [SHORT, LONG]),
            300 / LONG,
        ),
        (
            "Percent",
            {"WeightingMethod": "AcousticDensity", "Radius": 0.1, "MinNumberOfEDSUs": 3},
            100 / (ONE @ [SHORT, LONG]),
            75 / LONG,
        ),
    ],
)
def test_length_distributions_and_weights(small, kind, weighting, one, two):
    small.set("raw", LengthDistributionType=kind).set("weigh", **weighting)
    assert_allclose(small.by_length(), density(NASC, *(one * ONE + two * TWO)))


def test_raising_by_number(small):
    small.set("raw", LengthDistributionType="Standard", RaisingFactorPriority="Number")
    assert_allclose(small.by_length(), density(NASC, 20, 10 + 90))


def test_target_strength_by_depth_and_a_table_of_layers(small):
    # Backscatter is a third of the surface's at 20 m, and a fifth at 40 m.
    by_depth(small).set("mean", LayerDefinitionMethod="HighestResolution")
    assert_allclose(small.by_length(), density((3 * 100 + 5 * 300 + 3 * 300) / 5, *ONE + TWO))
    layers = [{"Layer": "top", "MinLayerDepth": 0, "MaxLayerDepth": 30}]
    small.set("mean", LayerDefinitionMethod="Table", LayerTable=layers)
    assert_allclose(small.by_length(), density(2.5 * (100 + 300) / 5, *ONE + TWO))


def test_transects_with_hauls_of_their_own_and_their_bootstrap(small):
    small.processes["links"]["processData"]["BioticAssignment"] = assigned(("T1", 1), ("T2", 2))
    one, two = density(100, *ONE), density(300, *TWO)
    found = capjax.survey_acoustic(project=small.zipped(), replicates=1000)
    assert found.to_dict()["number_billion"] == pytest.approx(
        1e-9 * AREA * (0.8 * one + 0.2 * two).sum()
    )
    # A replicate has one transect, which keeps its haul whichever haul is drawn.
    drawn = found.replicates.groupby("replicate")["number_billion"].sum() * 1e9 / AREA
    assert set(drawn.round()) == {one.sum().round(), two.sum().round()}


def test_echoes_without_a_haul_are_lost_with_a_warning(small):
    small.processes["links"]["processData"]["BioticAssignment"] = assigned(("T1", 1), ("T2", 3))
    assert_allclose(small.by_length(), 0.8 * density(100, *ONE))
    assert warned(inputs(project=small.path)[1], "They hold 42.9% of the survey's echo")


def test_the_whole_run_its_check_its_saved_tables_and_its_repeat(small, tmp_path, command):
    short, long = AREA * density(NASC, *ONE + TWO)
    rows = {"Stratum": "Ægir", "Layer": "WaterColumn", "SpeciesCategory": "sild"}
    rows |= {"IndividualTotalLength": [10, 20], "Abundance": [short, long]}
    small.tables["total/Data"] = pd.DataFrame(rows)
    found = capjax.survey_acoustic(project=small.zipped(), replicates=1000, strict=True)
    values = found.to_dict()
    assert values["biomass_kt"] == pytest.approx(1e-9 * (9 * short + 75 * long))
    assert abs(values["stox"]["totals"][0]["relative_difference"]) < 1e-12
    assert (values["species"], values["survey_year"]) == ("sild", 2020)
    assert values["maturing_biomass_kt"] is None and "maturing" not in repr(found).lower()

    out = found.save(tmp_path / "run")
    assert (out / "figures" / "map.png").is_file()
    small.tables["total/Data"]["Abundance"] *= 1.001
    stale = capjax.survey_acoustic(project=small.zipped(), replicates=1000)
    assert warned(stale, "The estimate is not StoX's")
    assert stale.to_dict()["number_billion"] == values["number_billion"]
    assert capjax.rerun(out).matches

    tables = {name: out / "tables" / f"input_{name}.csv" for name in found.converted}
    method = {"species": "sild", "ts_slope": 20, "ts_intercept": -70, "length_interval": 1}
    again = capjax.survey_acoustic(**tables, **method, replicates=1000)
    pd.testing.assert_frame_equal(again.estimate.totals, found.estimate.totals)
    code, _, err = command(
        "advise", "barents", "--survey-replicates", out / "tables/replicates.csv"
    )
    assert code == 2 and "maturing_biomass_kt" in err


def test_capelin_is_known_under_a_translated_name(small):
    assert not inputs(project=small.zipped())[0].survey.classes.maturing_length.any()
    for table in small.tables.values():
        table.replace("sild/126417", "lodde/162035/126735/NA", inplace=True)
    classes = inputs(project=small.zipped(), species="capelin")[0].survey.classes
    assert classes.maturing_length[[0, -1]].tolist() == [0, 1]


def test_ages_and_weights_by_haul_density(small):
    small.set("super", DistributionMethod="HaulDensity")
    small.processes["super"]["functionInputs"]["LengthDistributionData"] = "cm"
    found = capjax.survey_acoustic(project=small.zipped(), replicates=1000)
    assert found.survey["weight_g"].iloc[-1] == pytest.approx((10 * 60 + 30 * 80) / 40)


def test_the_filtered_log_serves_where_the_nasc_was_not_written(small):
    nasc = small.tables.pop("echo/NASCData")
    nasc = nasc.assign(CruiseKey="c", LogKey=nasc["EDSU"], BeamKey="b", AcousticCategoryKey="12")
    heard = nasc.dropna().assign(ChannelReferenceKey="P", ChannelReferenceType="P")
    heard = heard.assign(ChannelReferenceDepth=0, ChannelReferenceTilt=180)
    for level in ("Log", "Beam", "AcousticCategory", "ChannelReference"):
        small.tables[f"log/{level}"] = (nasc if len(level) < 5 else heard).drop_duplicates("EDSU")
    small.tables["log/NASC"] = heard.rename(columns=lambda name: name.replace("lDepth", "lRange"))
    small.processes["echo"]["processParameters"]["fileOutput"] = False
    assert_allclose(small.by_length(), density(NASC, *ONE + TWO))


def test_split_nasc_is_taken_as_stox_wrote_it(small):
    # The mixed category 5 is split: a quarter of it goes to the herring, and the rest to others.
    mixed = small.tables["echo/NASCData"]
    heard = mixed.dropna()
    small.tables["echo/NASCData"] = mixed.replace({"AcousticCategory": {"12": "5"}})
    small.tables["parts/NASCData"] = pd.concat(
        [
            mixed.assign(NASC=mixed["NASC"] / 4),
            heard.assign(NASC=0.75 * heard["NASC"], AcousticCategory="31"),
        ]
    )
    small.processes = {"parts": process("SplitNASC", {"NASCData": "echo"})} | small.processes
    small.processes["mean"]["functionInputs"]["NASCData"] = "parts"
    assert_allclose(small.by_length(), density(NASC / 4, *ONE + TWO))
    assert "the bootstrap does not repeat" in str(inputs(project=small.path)[1].notes)
    small.processes["parts"]["processParameters"]["fileOutput"] = False
    with pytest.raises(InputError, match=r"'parts'.*writes no files"):
        inputs(project=small.zipped())


def another_beam(small):
    small.tables["echo/NASCData"].loc[4, "Beam"] = "38000/2"


def by_layer(small):
    links = small.processes["links"]["processData"]["BioticAssignment"]
    links.append(links[0] | {"Layer": "deep"})


def by_length_table(small):
    models = small.processes["ts"]["processData"]["AcousticTargetStrengthModel"]
    models[0]["AcousticTargetStrengthModel"] = "TargetStrengthByLength"


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda p: p.set("weigh", WeightingMethod="NASC"), "implement WeightingMethod 'NASC'"),
        (lambda p: p.set("area", AreaMethod="Flat"), "AreaMethod 'Flat'"),
        (lambda p: p.set("super", DistributionMethod="Odd"), "DistributionMethod 'Odd'"),
        (lambda p: p.set("fill", ImputationMethod="Regression"), "ImputationMethod 'Regression'"),
        (lambda p: p.set("fill", ImputeByEqual=["IndividualSex"]), "ImputeByEqual 'IndividualSex'"),
        (lambda p: p.processes["cm"].update(functionName="x::Smooth"), "the function Smooth"),
        (
            lambda p: p.processes["cm"]["functionInputs"].update(LengthDistributionData="cm"),
            "before",
        ),
        (lambda p: p.processes["ts"]["processParameters"].update(enabled=False), "is disabled"),
        (lambda p: p.processes.update(again=p.processes["total"]), "Choose with --process"),
        (lambda p: p.processes.pop("total"), "makes no estimate"),
        (lambda p: p.set("dens", SpeciesLink=[*LINK, dict.fromkeys(LINK[0], "1")]), "--species"),
        (by_depth, "'WaterColumn' with a target strength by depth"),
        (by_length_table, "AcousticTargetStrengthModel 'TargetStrengthByLength'"),
        (another_beam, "an estimate for each Beam"),
        (by_layer, "differs between the layers"),
    ],
)
def test_other_methods_are_refused_by_name(small, change, text):
    change(small)
    with pytest.raises(InputError, match=text):
        inputs(project=small.zipped())


def test_options_and_the_projects_method(small):
    path = small.set("fill", ImputationMethod="Regression").zipped()
    record = inputs(project=path, accept="project.imputation", species="Herring")[1]
    assert any("Regression" in note for note in record.notes)
    with pytest.raises(InputError, match="--project cannot be combined with --ts-intercept"):
        inputs(project=path, ts_intercept=-71)
    with pytest.raises(InputError, match="Use 'capjax survey acoustic'"):
        capjax.survey_swept_area(project=path)


def bottom(swept, **options):
    found = capjax.survey_swept_area(project=swept.zipped(), replicates=1000, **options)
    return found, 1e9 * found.estimate.at_length["estimate"].to_numpy()[[0, -1]] / AREA


def compensate(swept, by, **parameters):
    function = f"{by}DependentCatchCompensation"
    swept.processes["widths"] = process(function, {"LengthDistributionData": "cm"}, **parameters)
    return swept.set("dens", SweepWidthMethod="PreDefined")


def test_a_swept_area_counts_the_empty_haul(swept):
    found, numbers = bottom(swept)
    assert_allclose(numbers, 100 * np.array([30, 10 + 30]) / 3)
    assert found.survey["weight_g"].iloc[-1] == pytest.approx(75)
    found, _ = bottom(swept.set("super", DistributionMethod="HaulDensity"))
    assert found.survey["age2"].iloc[-1] == pytest.approx(1e-9 * AREA * 1000 / 3)
    assert "map" in found.figures()


@pytest.mark.parametrize(
    ("method", "grams"), [("Equal", (60 + 3 * 80) / 4), ("HaulDensity", (10 * 60 + 15 * 80) / 25)]
)
def test_the_hauls_of_one_station_are_added(swept, method, grams):
    # Per mile, haul 1 has 30 short and 10 long fish. Haul 2, now of 4 nmi, has 15 long.
    swept.tables["bio/Haul"].loc[1, "EffectiveTowDistance"] = 4.0
    swept.tables["bio/Station"] = swept.tables["bio/Station"].drop(1)
    for name, table in swept.tables.items():
        if "StationKey" in table:
            swept.tables[name] = table.replace({"StationKey": {"2": "1"}})
    swept.tables["bio/Individual"].loc[5, "IndividualRoundWeight"] = 80
    found, numbers = bottom(swept.set("super", DistributionMethod=method))
    assert_allclose(numbers, 100 * np.array([30, 10 + 15]) / 2)
    assert found.survey["weight_g"].iloc[-1] == pytest.approx(grams)


def test_sweep_widths_by_gear_and_by_length(swept):
    table = [{"Gear": "a", "SweepWidth": 18.52}, {"Gear": "b", "SweepWidth": 37.04}]
    numbers = bottom(compensate(swept, "Gear", CompensationTable=table))[1]
    assert_allclose(numbers, 100 * np.array([30, 10 + 15]) / 3)
    table = [{"SpeciesCategory": "sild", "Alpha": 2, "Beta": 0.5, "LMin": 16, "LMax": 60}]
    numbers = bottom(compensate(swept, "Length", LengthDependentSweepWidthParameters=table))[1]
    assert_allclose(numbers, 1852 * np.array([30 / 8, 40 / (2 * 20.5**0.5)]) / 3)


def test_several_species_are_added_or_chosen(swept):
    swept.tables["bio/SpeciesCategory"].loc[1, "SpeciesCategory"] = "torsk"
    found, numbers = bottom(swept)
    assert warned(found, "sum of 2 species") and numbers.sum() == pytest.approx(7000 / 3)
    grams = 100 * (30 * 9 + 10 * 60 + 30 * 80) / 3
    assert found.to_dict()["biomass_kt"] == pytest.approx(1e-9 * AREA * grams)
    assert_allclose(bottom(swept, species="sild")[1], [1000, 1000 / 3])
    with pytest.raises(InputError, match="'sild', 'torsk'"):
        bottom(swept, species="hyse")


def test_total_catch_is_refused(swept):
    with pytest.raises(InputError, match="SweptAreaDensityMethod 'TotalCatch'"):
        bottom(swept.set("dens", SweptAreaDensityMethod="TotalCatch"))
