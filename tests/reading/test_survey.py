"""The survey by length and age, in each of its forms."""

import numpy as np
import pandas as pd
import pytest

from capjax.core.errors import InputError
from capjax.reading import MONTHLY_CATCHES, MONTHS, SURVEY, SURVEY_NUMBERS, load, read

AGES = ["age1", "age2", "age3", "age4", "age5"]


@pytest.fixture
def plain(bundled):
    """The 2021 survey as pandas alone reads it."""
    table = pd.read_csv(bundled / "survey_2004_2021.csv")
    return table[table["year"] == 2021].reset_index(drop=True)


def assert_same(frame, plain):
    columns = ["length_cm", *AGES, "weight_g"]
    np.testing.assert_allclose(frame[columns], plain[columns], rtol=1e-12)
    np.testing.assert_allclose(frame["midpoint_cm"], plain["length_cm"] + 0.25)
    assert not frame["age_unknown"].any()


def renamed(table, **names):
    return table.rename(columns=names)


def scaled(table, factor):
    return table.assign(**{age: table[age] * factor for age in AGES})


def long(table):
    return table.melt(["year", "length_cm", "weight_g"], AGES, "age", "number")


def printed(table):
    """As a report has it: ranges, empty cells, row totals and a foot."""
    rows = table[AGES].replace(0, np.nan).rename(columns=lambda name: f"Age {name[3]}")
    rows.insert(0, "Length (cm)", [f"{low:g}-{low + 0.5:g}" for low in table["length_cm"]])
    rows["N (10^9)"] = table[AGES].sum(axis=1)
    rows["BM (10³ t)"] = rows["N (10^9)"] * table["weight_g"]
    rows["Mean weight (g)"] = table["weight_g"]
    foot = "\t".join(["TSN(10^9)", *(f"{table[age].sum():.3f}" for age in AGES)])
    return "Survey 2021\n" + rows.to_csv(sep="\t", index=False) + foot + "\nMSB 10^3 t\t1,435,609\n"


def test_the_bundled_survey_is_read_exactly_and_in_silence(bundled):
    path = bundled / "survey_2004_2021.csv"
    frame, notes, warnings, _ = read(load(path), SURVEY)
    expected = pd.read_csv(path)
    pd.testing.assert_frame_equal(
        frame[expected.columns].reset_index(drop=True), expected, check_exact=True
    )
    assert (notes, warnings) == ((), ())
    mature = frame[(frame["year"] == 2021) & (frame["length_cm"] >= 14)]
    assert (mature[AGES].sum(axis=1) * mature["weight_g"]).sum() == pytest.approx(1435.6, abs=0.13)


@pytest.mark.parametrize(
    "form",
    [
        long,
        lambda t: long(t).sample(frac=1, random_state=0),
        lambda t: t.drop(columns="year"),
        lambda t: renamed(t.assign(length_cm=t.length_cm * 10), length_cm="Length (mm)"),
        lambda t: renamed(t.assign(length_cm=t.length_cm + 0.25), length_cm="midpoint"),
        lambda t: renamed(t.assign(weight_g=t.weight_g / 1000), weight_g="weight_kg"),
        lambda t: renamed(long(scaled(t, 1000)), number="Abundance (millions)"),
        lambda t: scaled(t, 1000).assign(**{"N (10^6)": t[AGES].sum(axis=1) * 1000}),
        lambda t: t.assign(length_cm=[f"{x:.1f}\u2013{x + 0.4:.1f}" for x in t.length_cm]),
        lambda t: t.assign(length_cm=[f"[{x},{x + 0.5})" for x in t.length_cm]),
        lambda t: read(load(t), SURVEY).frame,
    ],
)
def test_each_form_gives_the_same_survey(reads, plain, form):
    checked = reads(load(form(plain)))
    assert_same(checked.frame, plain)
    assert checked.warnings == ()


@pytest.mark.parametrize("decimal", [".", ","])
def test_the_table_as_printed(reads, plain, decimal):
    checked = reads(printed(plain).replace(".", decimal))
    assert_same(checked.frame, plain)
    assert checked.warnings == ()


def test_a_row_lost_from_a_printed_table_shows_against_its_foot(reads, plain):
    lines = [line for line in printed(plain).split("\n") if not line.startswith("15-15.5")]
    assert "'Age 2': it adds up to 314.76" in reads("\n".join(lines)).warnings[0]


def test_weights_come_from_biomass_where_there_are_none(reads, plain):
    assert_same(reads(printed(plain).replace("Mean weight (g)", "Remarks")).frame, plain)


@pytest.mark.parametrize(
    ("change", "flag", "settings"),
    [
        (
            lambda t: t.assign(length_cm=t.length_cm + 0.25),
            "length-mark",
            {"length_mark": "midpoint"},
        ),
        (lambda t: t.assign(length_cm=t.length_cm * 10), "length-unit", {"length_unit": "mm"}),
        (lambda t: scaled(t, 1000), "number-unit", {"number_unit": "millions"}),
        (lambda t: long(scaled(t, 1e9)), "number-unit", {"number_unit": "individuals"}),
        (lambda t: t.assign(weight_g=t.weight_g / 1000), "weight-unit", {"weight_unit": "kg"}),
        (
            lambda t: t.assign(age2=t.age2.mask(t.index == 0)),
            "empty-cells",
            {"empty_cells": "zero"},
        ),
        (lambda t: pd.concat([t, t.iloc[[14]]]), "duplicates", {"duplicates": "first"}),
        (lambda t: scaled(pd.concat([t, t]), 0.5), "duplicates", {"duplicates": "add"}),
    ],
)
def test_an_ambiguous_survey_stops_until_the_option_is_given(reads, plain, change, flag, settings):
    source = load(change(plain))
    with pytest.raises(InputError, match=f"--{flag}"):
        reads(source)
    assert_same(reads(source, **settings).frame, plain)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: pd.concat([t, t.iloc[[14]]]), "row 16.*16.23 billion fish and 215.5 kt"),
        (lambda t: scaled(t, 0.001), "add up to 0.56.* billion"),
        (lambda t: t.drop(columns="age3"), "no column age3"),
        (lambda t: t.drop(columns="weight_g"), "no column weight_g"),
        (lambda t: t.drop(columns="length_cm"), "no column length_cm"),
        (lambda t: t.assign(weight_g=np.nan), "no biomass"),
        (lambda t: t.assign(age2=np.nan), "row 2, column 'age2': a number is needed"),
        (lambda t: t.replace({"length_cm": {14: 14.2}}), "row 16.*does not fit classes of 0.5"),
        (lambda t: t.replace({"weight_g": {13.28: 1328}}), "row 16.*1328 g for a fish"),
        (lambda t: t.assign(length_cm=[f"{x}-{x + 1}" for x in t.length_cm]), "overlaps"),
    ],
)
def test_a_faulty_survey_is_refused(reads, plain, change, message):
    with pytest.raises(InputError, match=message):
        reads(load(change(plain)))


def test_a_study_of_numbers_needs_no_weights(reads, plain):
    frame = reads(load(plain.drop(columns="weight_g")), SURVEY_NUMBERS).frame
    assert frame["age2"].tolist() == plain["age2"].tolist()


def test_biomass_is_kept_when_weights_differ_by_age(reads):
    text = "length_cm,age,number,weight_g\n14,0,9,2\n14,2,3,12\n14,6,1,16\n14,NA,2,13\n"
    checked = reads(text)
    row = checked.frame.iloc[0]
    assert (row["age1"], row["age2"], row["age6"], row["age_unknown"]) == (0, 3, 1, 2)
    assert row["weight_g"] * 6 == pytest.approx(3 * 12 + 16 + 2 * 13)
    assert any("9 billion fish of age 0" in note for note in checked.notes)


def test_bifrost_survey(public):
    path = public / "bifrost" / "cap.dat"
    frame, *_, doubts = read(load(path), SURVEY)
    raw = pd.read_csv(path, sep=" ")
    np.testing.assert_allclose(frame[AGES], raw[list("12345")])
    np.testing.assert_allclose(frame["midpoint_cm"], 4.75 + raw["length.group"] / 2)
    np.testing.assert_allclose(frame["length_cm"], frame["midpoint_cm"] - 0.25)
    assert {doubt.year for doubt in doubts} == {2018}


def test_bifrost_catches_run_from_october(public):
    path = public / "bifrost" / "catch.dat"
    frame = read(load(path), MONTHLY_CATCHES).frame
    assert (MONTHS[0], MONTHS[3], MONTHS[-1]) == ("catch_oct", "catch_jan", "catch_sep")
    np.testing.assert_allclose(frame[["age", "year", *MONTHS]], np.loadtxt(path, skiprows=1))


def test_weights_that_miss_the_printed_biomass_are_reported(reads, plain):
    biomass = plain[AGES].sum(axis=1) * plain["weight_g"]
    cut = plain.assign(biomass_kt=biomass, weight_g=np.floor(plain["weight_g"]))
    assert f"biomass column {biomass.sum():,.1f} kt" in reads(load(cut)).warnings[0]
