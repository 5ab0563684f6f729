"""StoX's super-individuals and bootstrap reports."""

import shutil

import numpy as np
import pandas as pd
import pytest

from capjax.core.errors import InputError
from capjax.reading import SURVEY, SURVEY_NUMBERS, load, read

INDIVIDUALS = """\
Survey,SpeciesCategory,Individual,IndividualTotalLength,IndividualAge,Abundance,Biomass
Total,Lodde,a,14,2,1e9,12e9
Total,Lodde,b,14.4,3,3e9,48e9
Total,Lodde,c,15,NA,2e9,36e9
Total,Lodde,d,15,3,1e9,NA
NA,Lodde,e,15,3,7e9,9e10
"""


def numbers(frame):
    return frame.filter(like="age").sum(axis=1)


def biomass(frame):
    return (numbers(frame) * frame["weight_g"]).sum()


def herring(public, what):
    return public / "stox" / f"herring_ReportBootstrap_age_length_{what}.txt"


def test_individuals_worked_out_on_paper(reads):
    frame, notes, warnings, _ = reads(INDIVIDUALS)
    columns = ["length_cm", "age2", "age3", "age_unknown", "weight_g"]
    np.testing.assert_allclose(frame[columns], [[14, 1, 3, 0, 15], [15, 0, 1, 2, 12]])
    assert "50.0% of Abundance" in notes[0]
    assert "1 billion fish without a weight" in warnings[0] and "18 kt" in warnings[0]


def test_two_species_need_a_choice(reads):
    text = INDIVIDUALS.replace("Lodde,a", "sild/161722,a")
    with pytest.raises(InputError, match="--species"):
        reads(text)
    assert numbers(reads(text, species="sild").frame).sum() == 1


def test_a_repeated_individual_is_reported(reads):
    text = INDIVIDUALS + "Total,Lodde,b,14.4,3,3e9,48e9\n"
    with pytest.raises(InputError, match=r"3 billion fish.*--duplicates"):
        reads(text)
    assert numbers(reads(text, duplicates="first").frame).sum() == 7


def test_real_super_individuals_keep_numbers_and_biomass(public):
    path = public / "stox" / "capelin2021_ImputeSuperIndividuals.txt"
    frame = read(load(path), SURVEY).frame
    raw = pd.read_csv(path, sep="\t")
    assert set(frame["year"]) == {2021}
    assert frame["age2"].sum() == pytest.approx(
        raw["Abundance"][raw.IndividualAge == 2].sum() / 1e9
    )
    for edge in (0, 14):
        expected = raw["Biomass"][raw["IndividualTotalLength"] >= edge].sum() / 1e9
        assert biomass(frame[frame["length_cm"] >= edge]) == pytest.approx(expected)


def test_reports_by_length_with_their_units(public, tmp_path):
    thousands = pd.read_csv(herring(public, "abundance"), sep="\t")["Abundance_sum_mean"].sum()
    tonnes = pd.read_csv(herring(public, "biomass"), sep="\t")["Biomass_sum_mean"].sum()
    for what in ("abundance", "biomass"):
        shutil.copy(herring(public, what), tmp_path)
    both = read(load(tmp_path), SURVEY).frame
    assert numbers(both).sum() == pytest.approx(thousands / 1e6)
    assert biomass(both) == pytest.approx(tonnes / 1e3)

    alone = read(load(herring(public, "biomass")), SURVEY)
    assert biomass(alone.frame) == pytest.approx(tonnes / 1e3)
    assert "assumed" in alone.warnings[0]

    counted = load(herring(public, "abundance"))
    assert numbers(read(counted, SURVEY_NUMBERS).frame).sum() == pytest.approx(thousands / 1e6)
    with pytest.raises(InputError, match="has no weights"):
        read(counted, SURVEY)
