"""Projects as people save and zip them, and those that cannot be read."""

import io
import zipfile

import pandas as pd
import pytest

from capjax import InputError
from capjax.reading import limits
from capjax.reading.formats.stox_project import files
from tests.studies.survey.project.small import inputs

FISH = "output/baseline/bio/Individual.txt"


def fish_of(project):
    return inputs(project=project)[0].origin.converted["fish"]


def test_a_folder_and_a_cluttered_zip_from_windows_give_the_same(small, tmp_path):
    clean, saved = fish_of(small.zipped()), small.files()
    zipfile.ZipFile(small.path).extractall(tmp_path / "in")
    for path in ("in", "in/small", "in/small/process/project.json"):
        pd.testing.assert_frame_equal(fish_of(tmp_path / path), clean)
    own = {
        f"x\\small\\{name}".replace("/", "\\"): text.decode().replace("\n", "\r\n").encode("cp1252")
        for name, text in saved.items()
    }
    clutter = ["__MACOSX/x/small/process/project.json", "x/small copy/process/project.json"]
    clutter += ["x/small/.DS_Store", "x/small/output/baseline/bio copy/Individual.txt"]
    path = small.zipped(own | dict.fromkeys(clutter, b"\0"), root="")
    pd.testing.assert_frame_equal(fish_of(path), clean)


def test_only_the_files_needed_are_read_stored_and_held_to_the_limits(small, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    large = b"0" * 60_000
    path = small.zipped(small.files() | {"output/analysis/Bootstrap/BootstrapData.nc": large})
    stored = zipfile.ZipFile(io.BytesIO(inputs(project=path)[1].inputs["project"].content))
    assert set(stored.namelist()) == set(small.files())
    with pytest.raises(InputError, match=r"Individual\.txt: has more than 50,000 bytes"):
        fish_of(small.zipped(small.files() | {FISH: large}))
    monkeypatch.setattr(files, "MAX_MEMBERS", 5)
    with pytest.raises(InputError, match="more than 5 files"):
        fish_of(small.zipped())


def without(start):
    return lambda saved: {name: text for name, text in saved.items() if not name.startswith(start)}


def changed(name, edit):
    return lambda saved: saved | {name: edit(saved[name])}


def lose_last_row(text):
    return text[: text.rindex(b"\n", 0, -1) + 1]


@pytest.mark.parametrize(
    ("edit", "text"),
    [
        (without("output"), "run the baseline and save"),
        (without("process"), "has no process/project.json"),
        (lambda _: {"process/project.xml": b"<project/>"}, "is a StoX 2.7 project"),
        (lambda saved: saved | {"b/process/project.json": b""}, "several StoX projects"),
        (without(FISH), r"bio/Individual.txt: is missing"),
        (changed(FISH, lambda text: text[:-9]), "Individual.txt: is cut short"),
        (changed(FISH, lambda text: text[:-20] + b"\n"), "Individual.txt: .*cut short"),
        (changed(FISH, lambda text: b""), "Individual.txt: is empty"),
        (changed(FISH, lambda text: text.replace(b"10.5", b"x")), "row 3, column 'IndividualTot"),
        (changed(FISH, lambda text: text.replace(b"Age", b"")), "has no column IndividualAge"),
        (changed("output/baseline/bio/Sample.txt", lose_last_row), "Sample.txt: is cut short"),
        (
            changed("output/baseline/bio/Sample.txt", lambda text: text.replace(b'"1-2"', b"NA")),
            "Sample.txt, row 3: has no Sample",
        ),
        (changed("process/project.json", lambda text: text[:500]), "project.json: is cut short"),
        (changed("process/project.json", lambda text: b"[" * 10**5), "project.json: is cut short"),
    ],
)
def test_what_cannot_be_read_is_named(small, edit, text):
    with pytest.raises(InputError, match=text):
        fish_of(small.zipped(edit(small.files())))


def test_a_table_that_is_cut_between_rows_is_found_out(small):
    small.tables["fill/SuperIndividualsData"] = small.tables["bio/Individual"]
    with pytest.raises(InputError, match=r"Individual\.txt: is cut short .* 'f6'"):
        fish_of(small.zipped(changed(FISH, lose_last_row)(small.files())))


def test_a_cut_zip_and_a_filter_that_writes_nothing(small):
    small.path.write_bytes(small.zipped().read_bytes()[:-100])
    with pytest.raises(InputError, match=r"small\.zip: is not a whole zip"):
        fish_of(small.path)
    for name in ("bio", "each"):
        small.processes[name]["processParameters"]["fileOutput"] = False
    with pytest.raises(InputError, match=r"process 'bio': .* turn on"):
        fish_of(small.zipped())
