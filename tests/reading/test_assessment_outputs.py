"""Strata named Total, StoX 2.7, fleets of biomass, summary tables and series with gaps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.core.errors import InputError
from capjax.reading import SURVEY, Source, load, read
from capjax.stocks.survey.schemas import ACOUSTIC, STRATA
from capjax.studies.common.recruitment.settings import RecruitmentSettings
from capjax.studies.common.recruitment.table import YEAR_CLASSES
from capjax.studies.mse.slope.indices import SURVEYS

CASES = Path(__file__).parents[1] / "cases"
TOTAL = {
    n: CASES / "stratum-named-total" / f"{n}.csv" for n in ("strata", "acoustic", "hauls", "fish")
}


def acoustic(**tables):
    return capjax.survey_acoustic(**TOTAL | tables, haul_weights="equal", replicates=200)


def test_a_stratum_named_total():
    assert acoustic().to_dict()["biomass_kt"] == pytest.approx(161.7, abs=0.05)


def test_a_stratum_that_passes_for_a_total_is_explained():
    strata = pd.DataFrame({"stratum": ["North", "Total"], "area_nmi2": 3000})
    with pytest.raises(InputError, match="taken for a total"):
        acoustic(strata=strata)


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("A,30 B,50 Total,80", "A B"),
        ("Total,80 A,30 B,50", "A B"),
        ("A,30 B,50 Total,", "A B"),
        ("A,30 B,50 Subtotal,80 C,5 Subtotal,5 Total,85", "A B C"),
        ("A,30 Total,50 Sum,80", "A Total"),
        ("A,30 Total,50 Total,80", "A Total"),
        ("Total,50", "Total"),
    ],
)
def test_totals_among_strata(rows, kept):
    text = "\n".join(["stratum,area_nmi2", *rows.split()])
    assert (
        read(Source("strata.csv", text.encode()), STRATA).frame["stratum"].tolist() == kept.split()
    )


@pytest.mark.parametrize("foot", ["Total,,150,80", "North,Total,490.1,40", "Sum,all,163,80"])
def test_a_total_under_the_transects_of_a_stratum_named_total(foot):
    source = Source("acoustic.csv", TOTAL["acoustic"].read_bytes() + foot.encode())
    expected = pd.read_csv(TOTAL["acoustic"])["nasc"].tolist()
    assert read(source, ACOUSTIC).frame["nasc"].tolist() == expected


STOX = CASES / "stox27-excluded-strata" / "superindividuals.txt"


@pytest.mark.parametrize("options", [{}, {"unit": "number=individuals", "duplicates": "add"}])
def test_stox_2_leaves_out_the_strata_outside_its_total(options):
    advice = capjax.advise_barents(
        survey=STOX, cod_year=2021, replicates=200, cmax=0.2, chalf=0.1, **options
    )
    assert "473.5 kt" in repr(advice)


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw.rename(
            columns={"weight": "IndividualWeightGram", "length": "LengthCentimeter"}
        ),
        lambda raw: raw.drop(columns=["LenGrp", "LenIntv"]),
        lambda raw: raw[raw["includeintotal"]].drop(columns="includeintotal"),
    ],
)
def test_other_columns_of_stox_2(change):
    raw = pd.read_csv(STOX, sep="\t")
    survey = read(load(change(raw)), SURVEY).frame
    biomass = survey.filter(regex="^age").sum(axis=1) @ survey["weight_g"].fillna(0)
    assert biomass == pytest.approx(
        raw.query("includeintotal").eval("Abundance * weight").sum() / 1e9
    )


def test_a_fleet_of_biomass_is_an_index_of_ssb():
    case = CASES / "biomass-fleet"
    result = capjax.mse_slope(
        stock=case / "stock.csv", surveys=case / "survey.dat", replicates=20, years=5
    )
    stock = pd.read_csv(case / "stock.csv")
    ssb_kt = stock.eval("stock_n * mat * stock_wt / 1000").groupby(stock["year"]).sum()
    eggs = np.loadtxt(case / "survey.dat", skiprows=30)[:, 1]
    q = {row["survey"]: row["q"] for row in result.to_dict()["surveys"]}
    assert list(q) == ["Trawl", "Eggs"]
    assert q["Eggs"] == pytest.approx(np.exp(np.log(eggs / ssb_kt).mean()))


def test_a_fleet_cannot_mix_biomass_and_ages():
    text = b"Surveys\n101\nEggs\n2020 2020\n1 1 0 0\n-1 0\n1 5 6\n"
    with pytest.raises(InputError, match="row 6: fleet Eggs starts at age -1"):
        read(Source("survey.dat", text), SURVEYS)


SUMMARY = pd.read_csv(CASES / "summary-tonnes" / "summary.csv")
RIGHT = pd.read_csv(CASES / "summary-tonnes" / "right.csv")


def year_classes(table, **options):
    return read(load(table), YEAR_CLASSES, RecruitmentSettings.checked(options))


def test_a_summary_in_tonnes_by_year_of_recruitment():
    fit = capjax.fit_recruitment(data=SUMMARY, profile=False, unit="recruits_billion=thousands")
    assert fit.estimates["breakpoint_kt"] == pytest.approx(7.1, abs=0.05)


@pytest.mark.parametrize("age", [0, 1, 3])
def test_recruits_go_back_to_their_year_class(age):
    summary = SUMMARY.assign(recruitment_age=age, UnitOfRecruitment="NE3", SSB=SUMMARY["SSB"] * 100)
    frame, _, warnings, _ = year_classes(summary.drop(index=5))
    expected = dict(zip(SUMMARY["Year"] - age, SUMMARY["Recruitment"] / 1e6, strict=True))
    del expected[2006 - age]
    np.testing.assert_allclose(frame["recruits_billion"], frame["year_class"].map(expected))
    np.testing.assert_allclose(frame["ssb_kt"], SUMMARY["SSB"].drop(index=5) / 10)
    assert warnings == ()


def test_a_bare_summary_is_doubted_and_a_plain_table_is_not():
    bare = year_classes(SUMMARY[["Year", "Recruitment", "SSB"]], unit="recruits_billion=thousands")
    assert "'SSB': it has no unit" in bare.doubts[0].text
    assert "'Year' was taken as the year class" in bare.warnings[0]
    assert (
        year_classes(RIGHT.assign(recruit_age=1)).frame.to_numpy().tolist()
        == RIGHT.to_numpy().tolist()
    )
    assert year_classes(RIGHT).warnings == ()


def test_a_relative_stock_size_is_refused():
    with pytest.raises(InputError, match="'stockSizeUnits': has 'ratio'"):
        year_classes(SUMMARY.assign(stockSizeUnits="ratio"), unit="recruits_billion=thousands")


@pytest.mark.parametrize(("peel", "last"), [("years", [2012, 2011]), ("rows", [2012, 2011, 2010])])
def test_peels_of_a_series_with_a_gap(peel, last):
    data = pd.read_csv(CASES / "retro-gap" / "recruits.csv")
    fit = capjax.fit_recruitment(
        data=data,
        retro=3,
        peel=peel,
        profile=False,
        curve="beverton-holt",
        ssb0_kt=700,
        fix={"steepness": 0.7},
    )
    shape = 2.8 * data["ssb_kt"] / (0.3 * 700 + 2.5 * data["ssb_kt"])
    logs = np.log(data["recruits_billion"] / shape)
    r0 = np.exp([logs[data["year_class"] <= year].mean() for year in last])
    assert fit.retro["last_year_class"].tolist() == last
    np.testing.assert_allclose(fit.retro["r0_billion"], r0, rtol=1e-5)
    assert fit.mohns_rho["r0_billion"] == pytest.approx(
        r0.mean() / np.exp(logs.mean()) - 1, abs=1e-5
    )
    assert any("2013" in note for note in fit.notes) == (peel == "years")
