"""Any table: its spellings, its faults, and the options that settle them."""

import pytest

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.reading import Ages, Column, Schema, Source, either, read

YEAR = Column("year", q.YEAR)
CATCH = Schema(
    "catch",
    (
        YEAR,
        Column("catch_kt", q.Quantity("a catch", "kt", (0, 1900), (0, 1900))),
        Column("area", required=False),
    ),
    key=("year",),
)
CLEAN = "year,catch_kt,area\n2020,1234.5,Sør\n2021,0.25,Øst\n"
RUSSIAN = "год;catch_kt;area\n2020;12,5;Баренцево море\n2021;13;Северная часть\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\nYear;Catch (kt);AREA\n2020;1 234,5;Sør\n2021;0,25;Øst",
        "year;catch_kt;area\n2020;1.234,5;Sør\n2021;2,5E-01;Øst",
        'year,catch_kt,area\n2020,"1,234.5",Sør\n2021.0,.25,Øst',
        "Catches, by year\n\n year , catch.kt ,area\n\n2020,1234.5, Sør\n,,\n2021,0.25,Øst\n",
        CLEAN + "Total,1234.75,\n\nSource: logbooks,,\n",
        CLEAN + "NA,NA,NA\n# checked\n",
        '"","year","catch_kt","area"\n"1",2020,1234.5,"Sør"\n"2",2021,0.25,"Øst"\n',
        '"year" "catch_kt" "area"\n"7" 2020 1234.5 "Sør"\n"9" 2021 0.25 "Øst"\n',
        "area,catch (tonnes),year\nSør,1234500,2020\nØst,250,2021\n",
    ],
)
def test_every_spelling_gives_the_same_table(reads, content):
    frame = reads(content, CATCH).frame
    expected = {"year": [2020, 2021], "catch_kt": [1234.5, 0.25], "area": ["Sør", "Øst"]}
    assert frame.to_dict("list") == expected
    assert (frame["year"].dtype, frame["catch_kt"].dtype) == ("int64", "float64")


@pytest.mark.parametrize("row", [",t,", "-,(t),-", "[-],[kg],name"])
def test_a_row_of_units_is_refused_by_name(reads, row):
    with pytest.raises(InputError, match=r"row 2, value .*a row of units is not read"):
        reads(CLEAN.replace("\n", f"\n{row}\n", 1), CATCH)


def test_a_message_says_table_once(reads):
    with pytest.raises(InputError, match="which the table of years needs"):
        reads("area\nSør\n", Schema("table of years", (YEAR,)))


def test_names_that_differ_in_spaces_or_in_how_accents_are_stored_are_one(reads):
    areas = ["Ytre Våg", "Ytre\u00a0Våg", "Ytre  Va\u030ag", "Ytre Vag"]
    rows = "".join(f"{2020 + at},5,{area}\n" for at, area in enumerate(areas))
    frame = reads("year,catch_kt,area\n" + rows, CATCH).frame
    assert frame["area"].tolist() == ["Ytre Våg"] * 3 + ["Ytre Vag"]


def test_a_name_is_spelled_alike_in_every_table(reads):
    frame = reads("year,catch_kt,area\n2020,5,Ytre\u00a0Va\u030ag\n", CATCH).frame
    assert frame["area"].tolist() == ["Ytre V\u00e5g"]


@pytest.mark.parametrize("other", ["NORTH", "north.", "\uff4e\uff4f\uff52\uff54\uff48"])
def test_near_keywords_are_one_and_near_names_are_doubted(reads, other):
    text = f"year,stratum\n2020,{other}\n2021,north\n2022,north\n"
    names = reads(text, Schema("strata", (YEAR, Column("stratum"))))
    assert names.frame["stratum"].tolist() == [other, "north", "north"]
    assert "row 2" in names.warnings[0] and "other rows have 'north'" in names.warnings[0]
    keywords = reads(text.replace("stratum", "type"), Schema("hauls", (YEAR, Column("type"))))
    assert keywords.frame["type"].tolist() == ["north"] * 3 and not keywords.warnings


def test_a_data_status_is_known_however_it_is_typed(reads):
    assert "marked as assumed" in reads("year,catch_kt,standing\n2020,5,Assumed.\n", CATCH)[2][0]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode().replace("Ø".encode(), "Ø".encode("cp1252")),
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_a_stray_byte_or_a_code_fence_spoils_no_name(reads, content):
    table = reads(content, CATCH)
    assert table.frame["area"].tolist() == ["Sør", "Øst"] and not table.warnings


@pytest.mark.parametrize(
    ("name", "page", "known"),
    [
        ("Þórshöfn á Snæfellsnesi", "cp1252", True),
        ("Süðurá nmi²", "cp1252", True),
        ("«Мурманская банка» №2", "cp1251", True),
        ("Баренцево море", "cp866", False),
        ("オホーツク海", "cp932", False),
        ("巴伦支海", "gbk", False),
        ("바렌츠해", "cp949", False),
    ],
)
def test_a_code_page_that_garbles_names_gets_a_warning(reads, name, page, known):
    content = f"year,catch_kt,area\n2020,5,{name}\n".encode(page)
    guessed = reads(content, CATCH)
    assert (guessed.frame["area"].tolist() == [name]) == known
    assert ("--encoding" in str(guessed.warnings)) != known
    assert reads(content, CATCH, encoding=page).frame["area"].tolist() == [name]


def test_a_second_reading_has_its_own_options_and_its_own_frame(reads):
    changed = reads(CLEAN, CATCH).frame
    changed["catch_kt"] = 0
    assert reads(CLEAN, CATCH).frame["catch_kt"].tolist() == [1234.5, 0.25]
    assert reads(CLEAN, CATCH, unit="catch_kt=t").frame["catch_kt"].tolist() == [1.2345, 0.00025]


def test_the_index_is_the_row_in_the_file(reads):
    frame = reads("Title\n\nyear,catch_kt\n2020,5\n\n2021,6\n", CATCH).frame
    assert list(frame.index) == [4, 6]
    assert list(frame.columns) == ["year", "catch_kt"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("2021,-3", "in.csv, row 3, column 'catch_kt', value '-3': a catch must not be negative"),
        ("2021,NaN", "row 3, column 'catch_kt', value 'NaN': a number is needed"),
        ("2021,", "row 3, column 'catch_kt': a number is needed"),
        ("2021,inf", "value 'inf': is not a finite number"),
        ("2021,1e999", "is not a finite number"),
        ("2021,1_0", "value '1_0': is not a finite number"),
        ("2021.5,3", "column 'year', value '2021.5': must be a whole number"),
        ("#NUM!,3", "row 3, column 'year', value '#NUM!'"),
        ("2020,5", "row 3: repeats year 2020 of row 2, with the same values"),
        ("2021,3,5", "row 3: has 3 cells where the header has 2"),
        ("2021", "row 3: has 1 cells where the header has 2"),
        ("revised later\n2021,3", "row 3, value 'revised later': a row of text"),
        ('2021,"3\n2022,4', "row 3: cannot be split"),
        ('2021,"1,234"', "value '1,234': the mark may be .* --decimal survey=point"),
    ],
)
def test_a_fault_is_named_with_its_place(reads, body, message):
    with pytest.raises(InputError, match=message):
        reads(f"year,catch_kt\n2020,5\n{body}\n", CATCH)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("year,catch_kt\n", "no rows of data"),
        ("year,landed\n2020,5", "no column catch_kt.*'landed'.*--column"),
        ("year,catch_kt,Catch (kt)\n2020,5,6", "both stand for catch_kt"),
        ("year,catch (mt)\n2020,5", "metric tonnes or million tonnes"),
        ("year;catch_kt\n2020;1,5\n2021;2.5", "decimal comma, but row 3 has a decimal point"),
        ("year;catch_kt\n2020;1.234\n2021;7", "--decimal"),
        ('year,catch_kt\n2020,"1,234"\n2021,7.5', "--decimal"),
        ("year,catch\n2020,70000\n2021,62000", "row 3.*Is this in tonnes.*--unit survey.catch_kt"),
        (b"%PDF-1.7", "is a PDF"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(reads, content, message):
    with pytest.raises(InputError, match=message):
        reads(content, CATCH)


@pytest.mark.parametrize(
    ("content", "settings", "value"),
    [
        ("year;catch_kt\n2020;2,345", {"decimal": "comma"}, 2.345),
        ("year;catch_kt\n2020;1,345", {"decimal": "survey=point"}, 1345),
        ("year;catch_kt\n2020;1.345", {"decimal": {"survey": "comma"}}, 1345),
        ("year,catch_kt\n2020,2.345", {"decimal": "comma"}, 2.345),
        ("year,catch_kt\n2020,70000", {"unit": "catch_kt=t"}, 70),
        ("year,catch_kt\n2020,70000", {"unit": "survey.catch_kt=kt"}, 70000),
        ("year,catch_kt\n2020,70", {"unit": "cod.catch_kt=t"}, 70),
        ("year,Fangst (tonn)\n2020,7000", {"column": "catch_kt=fangst (tonn)"}, 7),
    ],
)
def test_an_option_settles_it(reads, content, settings, value):
    assert reads(content, CATCH, **settings).frame["catch_kt"].tolist() == [value]


def test_options_never_reach_a_bundled_table(options):
    settings = options(unit="catch_kt=t")
    content = b"year,catch_kt\n2020,70"
    for source in (Source("barents/cod.csv", content), Source("x", content, bundled=True)):
        assert read(source, CATCH, settings).frame["catch_kt"].tolist() == [70]


@pytest.mark.parametrize(
    "bad",
    [
        {"decimal": "cdo=comma"},
        {"encoding": "x9"},
        {"unit": "w=stone"},
        {"number_unit": "millions"},
    ],
)
def test_a_bad_or_idle_option_is_refused(options, bad):
    with pytest.raises(InputError, match="--" + next(iter(bad)).replace("_", "-")):
        options.checked(bad)


@pytest.mark.parametrize(("page", "settings"), [("cp1251", {}), ("cp866", {"encoding": "cp866"})])
def test_russian_code_pages(reads, page, settings):
    frame = reads(RUSSIAN.encode(page), CATCH, **settings).frame
    assert frame["area"].tolist() == ["Баренцево море", "Северная часть"]


def test_a_misspelt_optional_column_is_not_passed_over_in_silence(reads):
    assert "'areas' was not read" in reads("year,catch_kt,areas\n2020,5,a", CATCH).warnings[0]


WIDE = "year,c2,c3\n2020,1,2\n2021,3,4\n"
LONG = "year,age,catch\n2020,2,1\n2020,3+,2\n2021,2,3\n2021,3+,4\n"


def by_age(layout):
    return Schema(
        "catch", (YEAR,), ("year",), Ages(Column("catch", q.RELATIVE), layout, prefixes=("c",))
    )


@pytest.mark.parametrize("content", [WIDE, LONG, WIDE.replace("c", "Age "), WIDE.replace("c", "")])
def test_ages_are_taken_long_or_wide(reads, content):
    assert reads(content, by_age("wide")).frame.to_dict("list") == {
        "year": [2020, 2021],
        "age2": [1, 3],
        "age3": [2, 4],
    }
    assert reads(content, by_age("long")).frame.to_dict("list") == {
        "year": [2020, 2020, 2021, 2021],
        "age": [2, 3, 2, 3],
        "catch": [1, 2, 3, 4],
    }


def test_a_missing_age_is_named(reads):
    with pytest.raises(InputError, match="no row for age 3, year 2021"):
        reads(LONG.removesuffix("2021,3+,4\n"), by_age("wide"))
    with pytest.raises(InputError, match="no column age3"):
        reads(WIDE.replace("c3", "c4"), by_age("wide"))


def test_an_input_may_follow_either_of_two_schemas(reads):
    schema = either(CATCH, by_age("wide"))
    assert "catch_kt" in reads(CLEAN, schema).frame
    assert "age2" in reads(WIDE, schema).frame
