"""RstoxFramework's test projects, against StoX's own results."""

import json
import zipfile

import pandas as pd
import pytest

import capjax
from capjax.reading import Context, Source
from capjax.reading.formats.ices import biotic
from tests.studies.survey.project.small import Small, inputs


@pytest.fixture
def projects(public):
    return public / "stox-projects"


@pytest.mark.parametrize(
    ("name", "billions", "kt", "cv"),
    [
        ("capelin_21", 11.602790676, 52.1447, None),
        ("WP_CSHER_2019", 0.643418883, 39.9727, None),
        ("tobis_20_depth", 47.079654155, 413.83, 0.274),
        ("BIAS_19_ICES", 3.095467747, 43.0824, None),
    ],
)
def test_the_estimate_is_stoxs(projects, answer, name, billions, kt, cv):
    kind = "swept-area" if name.startswith("BIAS") else "acoustic"
    found = answer("survey", kind, "--project", projects / f"{name}.zip", "--replicates", 2000)
    assert found["number_billion"] == pytest.approx(billions, rel=1e-8)
    assert found["biomass_kt"] == pytest.approx(kt, rel=0.01)
    assert (found["maturing_biomass_kt"] is not None) == name.startswith("capelin")
    number, biomass = found["stox"]["totals"]
    assert number["stox"] == pytest.approx(billions) and biomass["stox"] == pytest.approx(kt, 1e-5)
    if cv:  # A CV from 50 replicates has a standard error of a tenth of itself.
        assert round(biomass["stox_cv"], 3) == cv == pytest.approx(biomass["capjax_cv"], rel=0.2)


def test_raised_counts_do_not_weight_the_mean_weights(projects):
    folder = projects / "capelin_21_tables"
    tables = {name: folder / f"{name}.csv" for name in ("strata", "acoustic", "hauls")}
    found = capjax.survey_acoustic(**tables, fish=folder / "fish_raised.csv", replicates=2000)
    stox = pd.read_csv(folder / "expected_numbers_at_length.csv").groupby("length_cm")[
        "individuals"
    ]
    ours = found.estimate.at_length.set_index("length_cm")["estimate"]
    assert (1e9 * ours[ours > 0]).to_dict() == pytest.approx(stox.sum()[lambda n: n > 0].to_dict())
    assert found.to_dict()["biomass_kt"] == pytest.approx(52.1447, rel=1e-5)


def test_the_individuals_serve_where_the_filter_wrote_nothing(projects, tmp_path):
    whole = zipfile.ZipFile(projects / "capelin_21.zip")
    saved = {
        name: whole.read(name) for name in whole.namelist() if "/FilterStoxBiotic/" not in name
    }
    description = json.loads(saved[name := "capelin_21/process/project.json"])
    for process in description["project"]["models"]["baseline"]:
        process["processParameters"]["fileOutput"] = process["processName"] != "FilterStoxBiotic"
    path = Small(tmp_path).zipped(saved | {name: json.dumps(description)}, root="")
    found = capjax.survey_acoustic(project=path, replicates=2000).to_dict()
    assert found["number_billion"] == pytest.approx(11.602790676, rel=1e-8)


def test_the_herrings_ices_files_give_its_projects_estimate(projects, tmp_path):
    zipfile.ZipFile(projects / "WP_CSHER_2019.zip").extractall(tmp_path)
    root = tmp_path / "WP_CSHER_2019"
    tags = pd.read_csv(root / "output/baseline/DefineAcousticPSU/EDSU_PSU.txt", sep="\t")
    tags["time"] = tags["EDSU"].str[-21:-5]
    spans = tags.groupby((tags["PSU"] != tags["PSU"].shift()).cumsum())
    transects = spans.agg(transect=("PSU", "first"), start=("time", "min"), end=("time", "max"))
    found = capjax.survey_acoustic(
        acoustic=root / "input/acoustic",
        biotic=root / "input/biotic",
        strata=root / "output/baseline/DefineStratumPolygon/StratumPolygon.geojson",
        transects=transects.dropna().assign(stratum="CS Herr").reset_index(drop=True),
        assignments=pd.DataFrame({"stratum": "CS Herr", "haul": [20, 21]}),
        species="herring",
        ts_slope=20,
        ts_intercept=-71.2,
        replicates=2000,
    ).to_dict()
    assert found["number_billion"] == pytest.approx(0.643418883, rel=1e-8)
    assert found["biomass_kt"] == pytest.approx(39.9727, rel=0.01)


def test_the_baltic_ices_file_gives_stoxs_fish_and_their_weights(projects):
    saved = zipfile.ZipFile(projects / "BIAS_19_ICES.zip")
    content = saved.read("BIAS_19_ICES/input/biotic/Biotic_BIAS2019.xml")
    found = biotic.read_biotic(context := Context.of(Source("biotic.xml", content), None))
    fish, _ = biotic.fish_of(found, list(found.catches["CatchSpeciesCode"]), context)
    stox = pd.read_csv(
        saved.open("BIAS_19_ICES/output/baseline/StoxBiotic/Individual.txt"), sep="\t"
    )
    assert fish["count"].sum() == len(stox)
    assert fish["count"] @ fish["weight_g"] == pytest.approx(stox["IndividualRoundWeight"].sum())


def test_the_weights_of_the_capelins_hauls(projects):
    stox = pd.read_csv(projects / "capelin_21_tables/expected_haul_weights.csv")
    links = inputs(project=projects / "capelin_21.zip")[0].origin.converted["assignments"]
    ours = links.groupby(links["haul"].str[-4:].astype(int))["weighting_factor"].first() / 100
    assert ours.to_dict() == pytest.approx(
        dict(stox.query("stox_weight > 0")[["haul", "stox_weight"]].to_numpy())
    )
