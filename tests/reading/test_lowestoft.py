"""Lowestoft files, singly and as a folder."""

import numpy as np
import pandas as pd
import pytest

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Ages, Column, Schema, Source, load, read

YEAR, AGE = Column("year", q.YEAR), Column("age", q.AGE)
BY_AGE = Schema("catch", (YEAR,), ("year",), Ages(Column("catch", q.RELATIVE)))
HEAD = "Some stock, 2022\n1 2\n2020 2021\n1 3\n"


def stock(*names, blank_ok=False):
    return Schema(
        "stock", (YEAR, AGE, *(Column(name, q.RELATIVE, blank_ok=blank_ok) for name in names))
    )


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1\n1 2 3\n4 5 6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1,2,3,\n4, 5, 6 # revised\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1 2\n3\n4 5\n6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1,5\t2\t3\n4\t5\t6,25\n", [[1.5, 2, 3], [4, 5, 6.25]]),
        ("2\n1 2 3\n", [[1, 2, 3], [1, 2, 3]]),
        ("3\n0.2\n", [[0.2] * 3] * 2),
        ("5\n7\n8\n", [[7] * 3, [8] * 3]),
    ],
)
def test_every_format_code(reads, body, expected):
    frame, _, warnings, _ = reads(HEAD + body, BY_AGE)
    assert frame["year"].tolist() == [2020, 2021]
    assert frame[["age1", "age2", "age3"]].to_numpy().tolist() == expected
    assert warnings == ()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("4\n1\n", "row 5: the format code 4"),
        ("1\n1 2 3\n", "1 rows of values for 2 years"),
        ("1\n1 2 3 4\n5 6\n", "row 7: has 2 values for 3 ages"),
        ("1\n1 2 3\n4 -5 6\n", "row 7, column 'catch', value '-5'"),
    ],
)
def test_faults(reads, body, message):
    with pytest.raises(InputError, match=message):
        reads(HEAD + body, BY_AGE)


def test_values_beyond_the_declared_ages_are_reported(reads):
    frame, _, warnings, _ = reads(HEAD + "1\n1 2 3 9\n4 5 6 9\n", BY_AGE)
    assert frame["age3"].tolist() == [3, 6]
    assert "2 values lie beyond" in warnings[0]


def test_a_folder_is_joined_by_name_or_index_code(tmp_path):
    (tmp_path / "COD-CANUM.TXT").write_text(HEAD.replace("2021", "2020") + "1\n1 2 3\n")
    (tmp_path / "other.dat").write_text(HEAD.replace("1 2\n", "1 5\n") + "3\n0.2\n")
    frame = read(load(tmp_path), stock("catch_n", "m", blank_ok=True)).frame
    np.testing.assert_array_equal(frame["catch_n"], [1, 2, 3, np.nan, np.nan, np.nan])
    assert frame["m"].tolist() == [0.2] * 6
    with pytest.raises(InputError, match=r"COD-CANUM\.TXT, year 2021, age 1"):
        read(load(tmp_path), stock("catch_n", "m"))


def test_north_sea_cod(public):
    folder = public / "north-sea-cod"
    files = {"catch_n": "cn", "catch_wt": "cw", "stock_wt": "sw", "m": "nm", "mat": "mo"}
    stored = Source("copy.zip", load(folder).content)
    frame = read(stored, stock(*files, "stock_n", "harvest", blank_ok=True)).frame
    for name, stem in files.items():
        expected = np.loadtxt(folder / f"{stem}.dat", skiprows=5).ravel()
        np.testing.assert_array_equal(frame[name].dropna(), expected)
    fitted = frame.merge(pd.read_csv(folder / "sam_fitted_N_F.csv"))
    assert len(fitted) == 53 * 6
    np.testing.assert_allclose(fitted[["stock_n", "harvest"]], fitted[["N", "F"]])


FLEETS = Schema(
    "indices",
    (
        Column("fleet"),
        YEAR,
        AGE,
        Column("index", q.RELATIVE, blank_ok=True),
        Column("end", q.RELATIVE),
    ),
)


def test_an_index_is_number_per_effort(reads):
    text = "Surveys\n101\nSpring trawl\n2020 2021\n1 1 0.2 0.3\n2 3\n2 10 4\n4 -1 8\n"
    frame = reads(text, FLEETS).frame
    np.testing.assert_array_equal(frame["index"], [5, 2, np.nan, 2])
    assert (set(frame["fleet"]), set(frame["end"])) == ({"Spring trawl"}, {0.3})


def test_north_sea_cod_surveys(public):
    path = public / "north-sea-cod" / "survey.dat"
    frame = read(load(path), FLEETS).frame
    assert frame["fleet"].value_counts().to_dict() == {"IBTS_Q1_gam": 33 * 5, "IBTS_Q3_gam": 23 * 4}
    expected = np.loadtxt(path, skiprows=43)[:, 1:].ravel()
    np.testing.assert_array_equal(frame["index"][frame["fleet"] == "IBTS_Q3_gam"], expected)
