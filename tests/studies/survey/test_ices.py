"""ICES acoustic and biotic files in both forms, and strata as polygons."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import capjax
from capjax import InputError
from capjax.reading import Context, Source, load
from capjax.reading.formats import polygons
from capjax.reading.formats.ices import acoustic, biotic
from capjax.stocks.survey.transects import by_turns
from tests.studies.survey import paper
from tests.studies.survey.project.small import AREA, by_length, density, inputs

BOX = "A\tPOLYGON ((10 70, 12 70, 12 71, 10 71, 10 70))\n"
# Minute, latitude, nmi, and the NASC of herring in two channels. The last is outside.
LOG = [(0, 70.2, 1, [100, 300]), (6, 70.21, 3, []), (40, 70.8, 1, [300]), (50, 72, 1, [900])]
# Haul, latitude, category, catch and sample in kg, length in mm, number at it, and one's grams.
CATCH = [(1, 70.2, 1, 3, 0.2, 100, 2, 9), (1, 70.2, 2, 1, 0.1, 200, 1, 60)]
CATCH += [(2, 70.8, 1, 6, 0.3, 205, 3, 80), (3, 72, 1, 1, 1, 100, 1, 9)]


def logs():
    for minute, north, nmi, values in LOG:
        log = {"Distance": minute, "Time": f"2020-05-01T10:{minute:02}", "Latitude": north}
        for at, (category, value) in enumerate([("UNK", 7), *(("HER", x) for x in values)]):
            sample = {
                "ChannelDepthUpper": 20 * at - 10 * bool(at),
                "ChannelDepthLower": 20 * at + 10,
            }
            sample |= {"PingAxisInterval": nmi, "PingAxisIntervalType": "distance"}
            data = {"SaCategory": category, "Type": "C", "Unit": "m2nmi-2", "Value": value}
            yield log | {"Longitude": 11}, sample | {"PingAxisIntervalUnit": "nmi"}, data


def catches():
    for number, north, category, caught, sampled, length, count, grams in CATCH:
        haul = {"Gear": "PEL", "Number": number, "StartTime": "2020-05-01T12:00", "Distance": 1852}
        catch = {"SpeciesCode": 126417, "SpeciesCategory": category, "NumberAtLength": count}
        size = {"LengthCode": "halfcm", "LengthClass": length}
        catch |= {"SpeciesCategoryWeight": caught, "SubsampleWeight": sampled} | size
        fish = size | {
            "WeightUnit": "kg",
            "IndividualWeight": grams / 1000,
            "IndividualAge": number,
        }
        yield haul | {"StartLatitude": north, "StartLongitude": 11}, catch, fish


def as_xml(rows, tags):
    def cells(row):
        coded = {name for name in row if name.endswith(("Code", "Unit", "Type", "Gear"))}
        return "".join(
            f'<{name} IDREF="AC_{name}_{x}"/>' if name in coded else f"<{name}>{x}</{name}>"
            for name, x in row.items()
        )

    groups, (top, middle, low) = {}, tags
    link = '<Instrument IDREF="I1"/>' * (top == "Log")
    for first, second, third in rows:
        inner = f"<{middle}>{cells(second)}{link}<{low}>{cells(third)}</{low}></{middle}>"
        groups[cells(first)] = groups.get(cells(first), "") + inner
    return "<Cruise>" + "".join(f"<{top}>{a}{b}</{top}>" for a, b in groups.items()) + "</Cruise>"


def section(name, rows):
    table = pd.DataFrame(rows).drop_duplicates()
    header, *records = table.to_csv(index=False).splitlines()
    return "".join([f"{name},Header,{header}\n", *(f"{name},Record,{row}\n" for row in records)])


def named(level, row, *only):
    return {level + name: value for name, value in row.items() if not only or name in only}


def texts(form):
    if form == "xml":
        instrument = '<Instrument ID="I1"><Frequency>38</Frequency></Instrument>'
        cruise = as_xml(logs(), ["Log", "Sample", "Data"])
        return {
            "acoustic": f"<Acoustic>{instrument}{cruise}</Acoustic>",
            "biotic": f"<Biotic>{as_xml(catches(), ['Haul', 'Catch', 'Biology'])}</Biotic>",
        }
    data = [
        named("Log", a) | named("Sample", b) | named("Data", c) | {"InstrumentID": 1}
        for a, b, c in logs()
    ]
    rows = [(named("Haul", a, "Gear", "Number"), a, b, c) for a, b, c in catches()]
    keys = ("SpeciesCode", "SpeciesCategory")
    return {
        "acoustic": section("Instrument", [{"InstrumentID": 1, "InstrumentFrequency": 38}])
        + section("Data", data),
        "biotic": section("Haul", [named("Haul", a) for _, a, _, _ in rows])
        + section("Catch", [key | named("Catch", b) for key, _, b, _ in rows])
        + section(
            "Biology",
            [key | named("Catch", b, *keys) | named("Biology", c) for key, _, b, c in rows],
        ),
    }


def options(form, edit=lambda text: text, encoding="utf-8", **changes):
    given = {name: edit(text) for name, text in texts(form).items()} | {"strata": BOX}
    method = {"ts_slope": 20, "ts_intercept": -70, "length_interval": 1, "haul_weights": "equal"}
    sources = {
        name: Source(f"{name}.{form}", text.encode(encoding)) for name, text in given.items()
    }
    return sources | method | changes


def context(text):
    return Context.of(Source("strata", text.encode()), None)


def per_area(**given):
    area = inputs(**given)[0].tables.areas["A"]
    return by_length(**given) * AREA / area


@pytest.mark.parametrize(
    "given",
    [
        options("xml"),
        options("csv"),
        options("csv", lambda text: text.replace(",", ";").replace(".", ","), "utf-16"),
        options("csv", lambda text: text.replace("y,Record,PEL,1,", "y,Record,PEL,1.0,")),
    ],
)
def test_each_form_gives_the_estimate_on_paper(given):
    assert_allclose(per_area(**given), density(700 / 5, 0.75, 1.25))
    found, record = inputs(**given)
    assert found.origin.converted["hauls"]["catch_number"].tolist() == pytest.approx([40, 60])
    assert paper.warned(record, "the 2 straight legs")


def test_transects_by_time_and_target_strength_by_depth():
    times = pd.DataFrame(
        {"transect": ["T"], "start": "2020-05-01 10:00", "end": "2020-05-01T10:06Z"}
    )
    given = options("csv", transects=times, ts_depth=-10)
    assert_allclose(per_area(**given), density((3 * 100 + 5 * 300) / 4, 0.75, 1.25))


def test_a_swept_area_saves_and_repeats(tmp_path):
    given = {name: options("xml")[name] for name in ("strata", "biotic", "length_interval")}
    found = capjax.survey_swept_area(**given, sweep_width=18.52, replicates=1000)
    assert found.strata["density"][0] == pytest.approx(100 * (40 + 60) / 2)
    assert capjax.rerun(found.save(tmp_path)).matches


def test_fish_with_a_length_alone_take_the_weight_at_length():
    more = '<WeightUnit IDREF="AC_WeightUnit_kg"/><WeightAtLength>0.021</WeightAtLength>'
    given = options(
        "xml", lambda text: text.replace("<NumberAtLength>2", f"{more}<NumberAtLength>2")
    )
    fish = inputs(**given)[0].origin.converted["fish"].query("length_cm == 10")
    assert fish["weight_g"].tolist() == pytest.approx([9, 21 / 2])


def one_haul(caught, examined):
    """The fish and the catch of a haul with these rows of Catch and Biology, and the context."""
    haul = {"HaulGear": "PEL", "HaulNumber": 1}
    place = {"HaulStartTime": "2020-05-01", "HaulStartLatitude": 70.5, "HaulStartLongitude": 11}
    keys = haul | {"CatchSpeciesCode": 126735, "CatchSpeciesCategory": 1}
    size = {"BiologyLengthCode": "cm", "BiologyLengthClass": 12}
    file = context(
        section("Haul", [haul | place])
        + section("Catch", [keys | named("Catch", row) for row in caught])
        + section("Biology", [keys | size | named("Biology", row) for row in examined])
    )
    return *biotic.fish_of(biotic.read_biotic(file), ["126735"], file), file


BY_NUMBER = {"SpeciesCategoryNumber": 600, "LengthCode": "cm", "LengthClass": 12}


@pytest.mark.parametrize("stated", ["", 1, 30])
def test_a_catch_in_numbers_is_raised_from_its_counts_at_length(stated):
    sample = BY_NUMBER | {"SubsampledNumber": stated}
    rows = [sample | {"NumberAtLength": 10}, sample | {"LengthClass": 13, "NumberAtLength": 20}]
    fish, caught, _ = one_haul(rows, [{"IndividualAge": 2}])
    assert set(fish["raising_factor"]) == {600 / 30}
    assert caught.tolist() == [600]


@pytest.mark.parametrize(("rings", "told"), [(2, "notes"), (1, "warnings")])
def test_growth_rings_stand_in_for_an_age_and_are_told_of(rings, told):
    examined = [{"IndividualAge": 2, "IndividualGrowthRings": rings}, {"IndividualGrowthRings": 3}]
    fish, _, file = one_haul([BY_NUMBER | {"NumberAtLength": 2}], examined)
    assert fish["age"].tolist() == [2, 3]
    assert "1 fish have no IndividualAge" in getattr(file, told)[0]


def test_a_part_of_a_catch_that_was_only_weighed_is_told_of():
    rows = [BY_NUMBER | {"NumberAtLength": 1}, {"SpeciesCategory": 2, "SpeciesCategoryWeight": 9}]
    _, caught, file = one_haul(rows, [{"IndividualAge": 2}])
    assert caught.tolist() == [600]
    assert "a weight but no number or lengths" in file.warnings[0]


def staged(*codes):
    def edit(text):
        for age, code in enumerate(codes, 1):
            tag = f'<IndividualMaturity IDREF="AC_MaturityCode_{code}"/>'
            text = text.replace(f"<IndividualAge>{age}", f"{tag}<IndividualAge>{age}")
        return text

    return options("xml", edit, maturation="stage")


def test_maturity_codes_do_not_count_from_1():
    with pytest.raises(InputError, match=r"run from 61 to 63.*--mature-stage"):
        inputs(**staged(61, 63))
    found = inputs(**staged(61, 63), mature_stage=62)[0]
    assert found.tables.fish["stage"].dropna().tolist() == [61, 61, 63]
    assert paper.warned(inputs(**staged(61, "B4"), mature_stage=62)[1], "maturity codes 'B4'")


def with_log(inside="", edit=lambda text: text):
    """The survey with one more record on its first transect."""
    log = "<Log><Distance>3</Distance><Time>2020-05-01T10:03</Time><Latitude>70.205</Latitude>"
    log += f"<Longitude>11</Longitude>{inside}</Log>"
    return options("xml", lambda text: edit(text).replace("<Log>", f"{log}<Log>", 1))


def test_a_log_without_a_sample_is_a_stretch_without_echoes():
    assert_allclose(per_area(**with_log()), density(700 / 6, 0.75, 1.25))
    assert paper.warned(inputs(**with_log())[1], "theirs is assumed")

    even = with_log(edit=lambda text: text.replace("Interval>3<", "Interval>1<"))
    assert_allclose(per_area(**even), density(700 / 4, 0.75, 1.25))
    record = inputs(**even)[1]
    assert "1 Log records have no Sample" in str(record.notes)
    assert not paper.warned(record, "no Sample")

    invalid = with_log('<Validity IDREF="AC_LogValidity_I"/>')
    assert_allclose(per_area(**invalid), density(700 / 5, 0.75, 1.25))


def test_a_log_with_echoes_at_another_frequency_alone_is_warned_of():
    sample = re.search("<Sample>.*?</Sample>", texts("xml")["acoustic"])[0].replace("I1", "I2")
    other = '<Acoustic><Instrument ID="I2"><Frequency>200</Frequency></Instrument>'
    given = with_log(sample, lambda text: text.replace("<Acoustic>", other))
    assert_allclose(per_area(**given), density(700 / 5, 0.75, 1.25))
    assert paper.warned(inputs(**given)[1], "1 records that have nothing at 38 kHz")


def test_two_cruises_in_one_file_cannot_share_their_catches():
    text = "Haul,Header,CruiseLocalID,HaulGear,HaulNumber,HaulStartTime,HaulStartLatitude,"
    text += "HaulStartLongitude\n" + "".join(f"Haul,Record,{c},PEL,1,2020,70,11\n" for c in "ab")
    with pytest.raises(InputError, match=r"row 3.*one cruise in each file"):
        biotic.read_biotic(context(text))


ENTITY = '<!DOCTYPE Biotic [<!ENTITY a "aaaa">]><Biotic>'


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (options("xml", lambda text: text.replace("<Biotic>", ENTITY)), "DOCTYPE or entities"),
        (options("xml", lambda text: text[:-30]), "biotic.xml: is cut short"),
        (options("csv", lambda text: text[:-12]), r"biotic.csv, row \d+: is cut short"),
        (options("xml", lambda text: text.replace("Biotic>", "missions>")), "is NMD biotic"),
        (options("xml", lambda text: text.replace("_nmi", "_min")), "Log 1, Sample 1.*'min'"),
        (options("csv", lambda text: text.replace(",C,", ",A,")), "row 4: DataType 'A'"),
        (options("csv", lambda text: text.replace(",300", ",-9")), "DataValue '-9' cannot be"),
        (options("csv", lambda text: text.replace("yLengthClass", "y")), "LengthClass is missing"),
        (options("csv", lambda text: text.replace(",1852", ',"1,852"')), "'1,852' is not a number"),
        (options("csv", frequency=120), "no data at 120 kHz, but at 38"),
        (options("csv", species="sprat"), r"126417 \(herring\)"),
        (options("csv", acoustic_category="CAP"), "categories 'HER', 'UNK'"),
        (options("csv", ts_intercept=None), "target strength is capelin's"),
        (options("csv", strata=pd.DataFrame({"stratum": ["A"], "area_nmi2": 9})), "no polygons"),
    ],
)
def test_bad_files_are_refused(given, text):
    with pytest.raises(InputError, match=text):
        inputs(**given)


def test_the_area_of_a_zone_of_the_ellipsoid_on_either_side_of_the_date_line():
    major, e = 6378137 / 1852, np.sqrt(0.00669437999014)
    sines = np.sin(np.radians([70, 71]))
    zone = major**2 * (1 - e**2) / 2 * (sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e)
    north = np.linspace(70, 71, 50)
    for west in (10, 179):
        east = (np.linspace(west, west + 2, 200) + 180) % 360 - 180
        ring = [[x, 70] for x in east] + [[east[-1], y] for y in north]
        ring += [[x, 71] for x in east[::-1]] + [[east[0], y] for y in north[::-1]]
        feature = {
            "properties": {"name": 7},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        shapes = polygons.read_polygons(context(json.dumps({"features": [feature]})))
        assert polygons.area_nmi2(shapes["7"]) == pytest.approx(np.ptp(zone) * np.radians(2), 1e-6)
        found = polygons.strata_at(shapes, pd.Series([70.5, 70.5]), pd.Series([east[-9], 0]))
        assert found.fillna("").tolist() == ["7", ""]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOX + BOX, "is there twice"),
        (BOX + BOX[:30], "row 2: is cut short"),
        (BOX.replace("71", "7100000"), "is not in degrees"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [1, 2]}}]}', "no area"),
        ('{"features": [{"geometry": {"coordinates": []}}]}', "lacks its geometry's type"),
    ],
)
def test_bad_polygons_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        polygons.read_polygons(context(text))


def test_no_break_spaces_in_a_polygon_are_spaces():
    shapes = polygons.read_polygons(context(BOX.replace(" ", "\u00a0")))
    assert shapes["A"].bounds == (10, 70, 12, 71)


def test_polygons_place_the_users_own_tables():
    wkt = "WKT,name\n" + "".join(
        f'"POLYGON ((10 {south}, 12 {south}, 12 {south + 2}, 10 {south + 2}, 10 {south}))",{name}\n'
        for name, south in (("A", 70), ("B", 75))
    )
    given = paper.survey(hauls=lambda table: table[:4], fish=lambda table: table[:6])
    unplaced = {name: given[name].drop(columns="stratum") for name in ("acoustic", "hauls")}
    found = inputs(**given | unplaced | {"strata": Source("strata.csv", wkt.encode())})[0]
    assert found.part.strata["nasc"].tolist() == pytest.approx([200, 50])
    assert found.part.hauls["stratum"].tolist() == list("AABB")


def test_a_zigzag_is_cut_at_its_turns():
    east = np.abs(np.arange(90) % 60 - 30) / 20
    track = pd.DataFrame({"latitude": 70 + np.arange(90) / 200, "longitude": east})
    legs = by_turns(track.assign(cruise="", stratum="A", distance_nmi=1.0))
    assert legs.tolist() == [1] * 30 + [2] * 30 + [3] * 30


def test_the_public_samples(public):
    def sample(name):
        return Context.of(load(public / "ices-acoustic-format" / name), None)

    first = acoustic.read_acoustic(sample("ICES_Acoustic_1.xml"), 38).query("log == 0")
    assert first.groupby("category")["nasc"].sum().to_dict() == {"ET1": 4.96, "ET2": 46.45}
    assert acoustic.read_acoustic(sample("WriteICESAcousticData.csv"), 38)["nasc"][0] == 12.99797
    for name, code, length, grams in (
        ("ICES_Biotic_2.xml", "126417", 21.5, 55),
        ("WriteICESBioticData.csv", "126715", 38.5, 480),
    ):
        fish, _ = biotic.fish_of(biotic.read_biotic(own := sample(name)), [code], own)
        assert fish[["length_cm", "weight_g"]].iloc[0].tolist() == [length, grams]
