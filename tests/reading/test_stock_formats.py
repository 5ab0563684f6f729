"""An assessment in the forms that FLR, TAF and the VPA suite give it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import capjax
from capjax.core.errors import InputError
from capjax.reading import load, read
from capjax.reading.options import Reading
from capjax.stocks.assessed.stock import STOCK

CASES = Path(__file__).parents[1] / "cases"
PLAIN = CASES / "prefixed-catch-weights" / "right"
FILES = {"stock_n": "n", "harvest": "f", "m": "nm", "mat": "mo", "stock_wt": "sw", "catch_wt": "cw"}
TAF = dict(zip(FILES, ("natage", "fatage", "natmort", "maturity", "wstock", "wcatch"), strict=True))
YEARS, AGES = pd.RangeIndex(2001, 2021, name="Year"), range(1, 7)
TRUE = {
    name: pd.DataFrame(np.loadtxt(PLAIN / f"{stem}.dat", skiprows=5), YEARS, AGES)
    for name, stem in FILES.items()
}


def checked(given, **options):
    """Reads a stock, which must hold the plain files' values."""
    table = read(load(given), STOCK, Reading.checked(options))
    frame = table.frame.sort_values(["year", "age"])
    for name, expected in TRUE.items():
        np.testing.assert_allclose(frame[name], expected.to_numpy().ravel(), err_msg=name)
    return table


def project(stock, **options):
    return capjax.project(stock=stock, replicates=200, **options)


def advised(result):
    return result.scenarios["catch_kt"].iloc[0]


def lowestoft(values, code=2, years="2001 2020", ages="1 6"):
    rows = "\n".join(" ".join(map(str, row)) for row in values)
    return f"Title\n1 {code}\n{years}\n{ages}\n1\n{rows}\n"


def slots(**columns):
    long = pd.concat(TRUE, names=["slot"]).rename_axis(columns="age").stack().rename("data")
    long = long.reset_index().rename(columns={"Year": "year"})
    return long.assign(slot=long["slot"].str.replace("_", "."), **columns)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(PLAIN, tmp_path / "stock")


@pytest.mark.parametrize(
    ("stock", "catch_kt"),
    [
        ("missing-catch-minus-one/stock", 13.5),
        ("transposed-lowestoft/right", 13.5),
        ("flr-long-and-taf-wide/flr.csv", 13.5),
        ("flr-long-and-taf-wide/folder", 13.5),
        ("prefixed-catch-weights/stock", 18.9),
    ],
)
def test_the_advised_catch(stock, catch_kt):
    result = project(CASES / stock)
    assert advised(result) == pytest.approx(catch_kt, abs=0.05)
    assert [text for text in result.warnings if "budget" not in text] == []


def test_the_age_without_f_is_named():
    with pytest.raises(InputError, match=r"lacks F at age 1\. Write an F of 0"):
        project(CASES / "unfished-age-blank" / "stock.csv")


def test_a_last_f_of_0_is_doubted_until_the_year_is_given():
    stock = CASES / "last-f-placeholder" / "stock.csv"
    assert any("F is 0" in text and "--year 2019" in text for text in project(stock).warnings)
    for year in (2019, 2020):
        assert not any("F is 0" in text for text in project(stock, year=year).warnings)


@pytest.mark.parametrize(
    "pattern", ["ling_{}.dat", "COD7E{}.DAT", "{}_2021.txt", "her-sw-{}.dat", "had.27.6b.{}21.txt"]
)
def test_files_are_known_between_any_prefix_and_ending(tmp_path, pattern):
    for name, stem in FILES.items():
        (tmp_path / pattern.format(stem)).write_text(lowestoft(TRUE[name].to_numpy()))
    assert checked(tmp_path).warnings == ()


def test_the_plain_name_wins_and_equal_names_are_refused(folder):
    (folder / "old_cw.dat").write_text(lowestoft(2 * TRUE["catch_wt"].to_numpy(), 3))
    assert "old_cw.dat" in checked(folder).notes[-1]
    (folder / "cw.dat").rename(folder / "new_cw.dat")
    with pytest.raises(InputError, match="holds catch_wt, as does"):
        checked(folder)


def test_a_file_that_nothing_identifies_is_reported_and_can_be_chosen(folder):
    (folder / "cw.dat").rename(folder / "caught.dat")
    shutil.copy(folder / "caught.dat", folder / "ling_lw.dat")
    assert "--column catch_wt=caught" in read(load(folder), STOCK).warnings[0]
    assert checked(folder, column={"catch_wt": "caught"}).warnings == ()


def test_a_unit_may_end_a_file_name(folder):
    (folder / "n.dat").unlink()
    (folder / "n_millions.dat").write_text(lowestoft(TRUE["stock_n"].to_numpy() / 1000))
    assert "converted from millions" in "".join(checked(folder).notes)


@pytest.mark.parametrize("code", ["-1", "-9", "-99.0", "-999", "-1.000E+00"])
def test_a_code_marks_a_missing_catch(folder, code):
    (folder / "cn.dat").write_text(lowestoft([[code] * 6] + [[5] * 6] * 19))
    joined = checked(folder)
    tidy = checked(joined.frame.fillna(float(code)))
    for table in (joined, tidy):
        np.testing.assert_array_equal(table.frame["catch_n"], [np.nan] * 6 + [5] * 114)
        assert "missing value, in 2001" in "".join(table.notes)


@pytest.mark.parametrize(("stem", "value"), [("cn", -5), ("nm", -1)])
def test_other_negative_values_are_refused(folder, stem, value):
    (folder / f"{stem}.dat").write_text(lowestoft([[value] * 6] * 20))
    with pytest.raises(InputError, match=rf"{stem}\.dat, row 6, year 2001, age 1"):
        checked(folder)


def test_transposed_catch_weights_are_refused():
    with pytest.raises(InputError, match=r"cw\.dat: declares 20 years and 6 ages, but .* 6 rows"):
        project(CASES / "transposed-lowestoft" / "stock")


@pytest.mark.parametrize("per_line", [20, 10, 7])
@pytest.mark.parametrize("name", ["stock_n", "mat"])
def test_any_transposed_file_is_refused_even_with_wrapped_lines(folder, name, per_line):
    rows = [
        row[at : at + per_line] for row in TRUE[name].T.to_numpy() for at in range(0, 20, per_line)
    ]
    (folder / f"{FILES[name]}.dat").write_text(lowestoft(rows))
    with pytest.raises(InputError, match="Transpose"):
        checked(folder)


@pytest.mark.parametrize("turned", [False, True])
def test_a_square_file_is_judged_by_its_values(folder, turned):
    square = TRUE["catch_wt"].to_numpy()[-6:]
    (folder / "cw.dat").write_text(lowestoft(square.T if turned else square, years="2015 2020"))
    assert len(read(load(folder), STOCK).warnings) == turned


def test_the_whole_of_as_data_frame(tmp_path):
    table = slots(unit="unique", season="all", area="unique", iter=1)
    units = {"stock.n": "1e+06", "harvest": "f", "m": "m", "stock.wt": "g", "catch.wt": "kg"}
    factor = table["slot"].map({"stock.n": 1e-3, "stock.wt": 1e3}).fillna(1)
    table = table.assign(units=table["slot"].map(units), data=table["data"] * factor)
    totals = table[table["age"] == 1].head(20).assign(slot="catch", age="all", units="t")
    unfilled = table.head(120).assign(slot="discards.wt", data=np.nan, units=np.nan)
    table = pd.concat([totals, table, unfilled], ignore_index=True)
    table.to_csv(tmp_path / "a.csv", na_rep="NA", sep=";", decimal=",")
    table.rename(columns={"slot": "qname"}).to_excel(tmp_path / "b.xlsx")
    for given in (table, tmp_path / "a.csv", tmp_path / "b.xlsx"):
        assert checked(given).warnings == ()


@pytest.mark.parametrize("dimension", ["iter", "season", "area", "unit"])
def test_several_iterations_seasons_areas_or_units_are_refused(dimension):
    table = pd.concat([slots(**{dimension: 1}), slots(**{dimension: 2})])
    with pytest.raises(InputError, match=f"column '{dimension}': stock_n has '1', '2'"):
        checked(table)


@pytest.mark.parametrize(
    ("slot", "unit", "message"),
    [("harvest", "hr", "harvest rate"), ("stock.wt", "lb", "'lb' is not a unit of stock_wt")],
)
def test_units_that_cannot_be_converted_are_refused(slot, unit, message):
    table = slots()
    with pytest.raises(InputError, match=message):
        checked(table.assign(units=np.where(table["slot"] == slot, unit, "NA")))


def _long(table):
    return table.rename_axis(columns="Age").stack().rename("Value").reset_index()


LAYOUTS = {
    "wide": lambda table: table.to_csv(),
    "plus group": lambda table: table.rename(columns={6: "6+"}).to_csv(),
    "R's names": lambda table: table.add_prefix("X").to_csv(sep=";", decimal=","),
    "row names": lambda table: table.rename_axis(None).to_csv(quoting=1),
    "cross table": lambda table: table.T.rename_axis("Age").to_csv(),
    "unnamed cross table": lambda table: table.T.to_csv(sep="\t"),
    "long": lambda table: _long(table).to_csv(index=False),
    "FLQuant": lambda table: _long(table).rename(columns={"Value": "data"}).assign(iter=1).to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_folder_of_taf_tables(tmp_path, layout):
    for name, stem in TAF.items():
        (tmp_path / f"{stem}.csv").write_text(LAYOUTS[layout](TRUE[name]))
    (tmp_path / "wcatch_full.csv").write_text(LAYOUTS[layout](2 * TRUE["catch_wt"]))
    (tmp_path / "summary.csv").write_text("Year,Rec,SSB\n2001,1,2\n")
    assert checked(tmp_path).warnings == ()


def test_each_file_of_a_folder_has_its_own_form_and_decimal_mark(folder):
    for stem in ("mo", "f", "n"):
        (folder / f"{stem}.dat").unlink()
    TRUE["mat"].head(1).to_csv(folder / "maturity.csv", index=False)
    TRUE["harvest"].to_csv(folder / "ling_fatage.csv", sep=";", decimal=",")
    slots().query("slot == 'stock.n'").to_csv(folder / "fit.csv")
    (2 * TRUE["m"]).to_csv(folder / "natmort.csv")
    assert "files not used: natmort.csv" in checked(folder).notes[-1]


def test_a_plus_group_without_an_age_is_not_lost(folder):
    (folder / "n.dat").unlink()
    TRUE["stock_n"].rename(columns={6: "+gp"}).to_csv(folder / "natage.csv")
    with pytest.raises(InputError, match="name the plus group by its age"):
        checked(folder)


def test_a_column_that_is_no_age_is_reported_unless_it_sums_them_up(folder):
    (folder / "f.dat").unlink()
    TRUE["harvest"].assign(Fbar=1, older=1, **{"2-4": 1}).to_csv(folder / "fatage.csv")
    (warning,) = checked(folder).warnings
    assert "'older' is no age" in warning


def test_a_table_that_is_not_text_is_named_unless_a_copy_is(folder):
    (folder / "cw.dat").unlink()
    TRUE["catch_wt"].to_excel(folder / "wcatch.xlsx")
    with pytest.raises(InputError, match=r"wcatch\.xlsx: is named for catch_wt"):
        checked(folder)
    TRUE["catch_wt"].to_csv(folder / "wcatch.csv")
    assert checked(folder).warnings == ()
