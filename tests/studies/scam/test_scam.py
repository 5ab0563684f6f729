import jax
import numpy as np
import pandas as pd
import pytest

from bench.baselines import scam_numpy
from bench.baselines.blocks import Blocks
from capjax import FitError, InputError, ScamSettings, scam
from capjax.reading import Reader
from capjax.studies.scam.inputs import read_stock
from capjax_kernels.scam import Errors, reconstruct
from tests.plain import scam as plain_scam
from tests.support import bundled, central_differences, published

BEFORE, DURING = "catch_before_thousands", "catch_during_thousands"
TERMINAL_F, MATURE = np.array([0.05, 0.14, 0.17, 0.2]), np.array([0.6, 0.9, 1, 1])
WEIGHTS = np.array([21.2, 28.4, 31.1, 32.4])
CATCH_3L, CATCH_3LNO = (bundled(f"newfoundland/catch_{area}.csv") for area in ("3l", "3lno"))
TABLES, NUMBER_3LNO = published("published_scam.csv"), "number_3lno_thousands"


def grid(table, column):
    return table[column].fillna(0).to_numpy(float).reshape(-1, 4)


def quick(**options):
    return scam(replicates=10, **options)


def changed(year, ages, value):
    table = CATCH_3L.astype({BEFORE: float})
    table.loc[(table["year"] == year) & table["age"].isin(ages), BEFORE] = value
    return table


@pytest.fixture(scope="module")
def result():
    # Table 8's first option has 859,743 thousand three-year-olds.
    return scam(recruits=859_743 * np.exp(0.3), replicates=40_000)


@pytest.fixture(scope="module")
def wider():
    return quick(with_3lno=True)


def test_tables_6_and_7(result):
    misfit = (result.cells["number_thousands"] / TABLES["number_3l_thousands"] - 1).abs()
    odd = (TABLES["year"] == 1977) & (TABLES["age"] == 6)
    assert misfit[~odd].max() < 0.02
    assert misfit[odd].item() < 0.04
    np.testing.assert_allclose(result.cells["f"], TABLES["f_3l"], atol=0.02)
    age_2 = [31021139, 4568245, 3316424, 9715547, 28675844, 14043001, 4397817]
    recruits = result.annual.set_index("year")["recruits_thousands"]
    np.testing.assert_allclose(recruits.loc[1971:1977], age_2, rtol=0.01)


def test_the_last_year_gives_its_catches_back_and_weighs_its_f_by_the_spawners(result):
    # Table 7's F for 1978 is an input, so only what follows from it can test the model.
    numbers = grid(result.cells, "number_thousands")[-1]
    z = TERMINAL_F + 0.125
    dying = np.append(1 - np.exp(-z[:-1]), 1)  # The paper's formula for the oldest age has 1.
    caught = numbers * MATURE * TERMINAL_F / z * dying
    np.testing.assert_allclose(caught, grid(CATCH_3L, BEFORE)[-1], rtol=1e-9)
    spawners = (grid(TABLES, "number_3l_thousands") * MATURE)[:, 1:]
    printed = np.average(grid(TABLES, "f_3l")[:, 1:], axis=1, weights=spawners)
    mean_f = result.annual.set_index("year").loc[1972:1978, "mean_f"]
    np.testing.assert_allclose(mean_f, printed, atol=0.01)


def test_table_8(result):
    # Its age 3 is an input, so recruits are tested on another number: exp(-0.3) is 0.740818.
    survivors = result.projection["number_thousands"][1:]
    np.testing.assert_allclose(survivors, [1159646, 587123, 111291], rtol=0.002)
    assert quick(recruits=1e6).projection["number_thousands"][0] == pytest.approx(740_818, abs=1)


def test_tables_9_and_10_for_the_cohorts_of_the_last_year(wider):
    cells = wider.cells[(wider.cells["year"] - wider.cells["age"]).between(1972, 1974)]
    tables, early = TABLES.loc[cells.index], cells["year"] < 1978
    np.testing.assert_allclose(cells["number_thousands"], tables[NUMBER_3LNO], rtol=0.03)
    np.testing.assert_allclose(cells["f"][early], tables["f_3lno"][early], atol=0.02)


def test_tables_9_and_10_for_the_older_cohorts_given_age_6_in_1977(wider):
    # The paper starts this cell from age 3's F, though age 4's is higher. A cohort's last number
    # is proportional to its last catches, so scaling those gives the paper's start.
    cell, catches = 23, CATCH_3LNO.copy()
    scale = TABLES[NUMBER_3LNO][cell] / wider.cells["number_thousands"][cell]
    catches.loc[cell, [BEFORE, DURING]] *= scale
    cells = quick(catches=catches).cells.query("year - age < 1972").drop(cell)
    tables = TABLES.loc[cells.index]
    np.testing.assert_allclose(cells["number_thousands"], tables[NUMBER_3LNO], rtol=0.01)
    np.testing.assert_allclose(cells["f"], tables["f_3lno"], atol=0.02)


def test_both_models_match_the_papers_own_search(result, wider):
    plain = plain_scam.scam(grid(CATCH_3L, BEFORE), None, TERMINAL_F, MATURE).reshape(-1, 3)
    np.testing.assert_allclose(result.cells[["number_thousands", "f"]], plain[:, :2], rtol=1e-9)
    catches = grid(CATCH_3LNO, BEFORE), grid(CATCH_3LNO, DURING)
    plain = plain_scam.scam(*catches, TERMINAL_F, MATURE).reshape(-1, 3)
    cells = wider.cells[["number_thousands", "f_before", "f_during"]].dropna()
    np.testing.assert_allclose(cells, plain[cells.index], rtol=1e-9)


def test_3lno_is_tied_to_3l_and_names_its_lost_cohort(result, wider):
    np.testing.assert_allclose(wider.cells["f_before"].tail(3), result.cells["f"].tail(3))
    annual = wider.annual.set_index("year")
    share = result.annual.set_index("year")["biomass_kt"][1975] / annual["biomass_kt"][1975]
    assert annual["share_3l"][1975] == pytest.approx(share)
    assert any("1975 year class" in warning for warning in wider.warnings)
    assert np.isnan(annual["biomass_kt"][1978])
    assert wider.projection["number_thousands"].isna().tolist() == [False, True, False, False]
    assert quick(catches=CATCH_3LNO).cells.equals(wider.cells)


def test_starting_from_the_f_during_spawning_gives_the_same_stock(wider):
    f_during = wider.cells["f_during"].tail(4).fillna(0.1)
    settings = ScamSettings(catches=CATCH_3LNO, terminal_f_during=f_during)
    cells = jax.jit(reconstruct)(read_stock(Reader(settings), "catches").model)
    expected = wider.cells[["number_thousands", "f_before"]].dropna()
    found = np.reshape(cells[:2], (2, -1)).T[expected.index]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_biomass_uses_each_years_weights_and_recruits_their_catch(result):
    weights = CATCH_3L[["year", "age"]].assign(weight_g=np.arange(28) + 10.0)
    young = pd.DataFrame({"year": [1973], "age": 2, BEFORE: 5000})
    own = quick(catches=pd.concat([CATCH_3L, young]), weights=weights)
    biomass = grid(result.cells, "number_thousands") * grid(weights, "weight_g") / 1e6
    annual = own.annual.set_index("year")
    np.testing.assert_allclose(annual.loc[1972:1978, "biomass_kt"], biomass.sum(axis=1))
    np.testing.assert_allclose(annual.loc[1972:1978, "mature_biomass_kt"], biomass @ MATURE)
    recruits = annual["recruits_thousands"].dropna()
    added = recruits.to_numpy() - result.annual["recruits_thousands"].dropna()
    np.testing.assert_allclose(added, [0, 0, 5000, 0, 0, 0, 0], atol=1e-3)
    youngest = np.exp(np.log(recruits).mean() - 0.3)
    assert own.projection["biomass_kt"][0] == pytest.approx(youngest * 34 / 1e6)


def test_spawning_mortality_from_z_and_other_rates():
    spawning = np.array([1.5, 1.97, 1.92, 2.4])
    z = 0.4 - np.log(MATURE * np.exp(-spawning) + 1 - MATURE)
    found = quick(total_mortality=z, natural_mortality=0.4, months_to_spawning=3)
    np.testing.assert_allclose(found.parameters["spawning_mortality"], spawning)
    plain = plain_scam.scam(grid(CATCH_3L, BEFORE), None, TERMINAL_F, MATURE, 0.1, spawning, 0.3)
    np.testing.assert_allclose(found.cells["number_thousands"], plain[..., 0].ravel())


def test_sensitivity_matches_finite_differences(result):
    def log_number(log_p):
        p = [*np.exp(log_p), 1, 1]
        return np.log(plain_scam.scam(grid(CATCH_3L, BEFORE), None, TERMINAL_F, p)[1, :, 0].sum())

    found = result.sensitivity.set_index(["year", "age"])["number_percent"][1973]
    expected = central_differences(log_number, np.log(MATURE[:2]))
    np.testing.assert_allclose(found.iloc[:2], expected, rtol=1e-5)


def test_tuning_recovers_the_terminal_f_that_effort_is_proportional_to():
    cells = plain_scam.scam(grid(CATCH_3L, BEFORE), None, 1.7 * TERMINAL_F, MATURE)
    mean_f = np.average(cells[:, 1:, 1], axis=1, weights=(cells[..., 0] * MATURE)[:, 1:])
    effort = pd.DataFrame({"year": range(1973, 1979), "effort": 900 * mean_f[1:]})
    tuned = quick(tune=True, effort=effort, with_3lno=True)
    assert tuned.tuning.factor == pytest.approx(1.7)
    assert tuned.tuning.slope == pytest.approx(1 / 900)
    np.testing.assert_allclose(tuned.cells["f_before"].tail(3), 1.7 * TERMINAL_F[1:])
    assert "tuning" in tuned.figures()

    with pytest.raises(FitError, match="no terminal F"):
        quick(tune=True, effort=effort.assign(effort=[900, 1, 2, 700, 800, 500]))


def test_effort_from_catch_per_effort():
    cpue = bundled("newfoundland/cpue_3l.csv")
    tonnes = (grid(CATCH_3L, BEFORE) @ WEIGHTS)[1:] / 1000
    np.testing.assert_allclose(quick(tune=True).tuning.points["effort"], tonnes / cpue["cpue"])
    given = quick(tune=True, effort=cpue.assign(catch_kt=tonnes / 500))
    np.testing.assert_allclose(given.tuning.points["effort"], 2 * tonnes / cpue["cpue"])


def test_intervals_match_numpy_and_count_the_unsolved():
    options = {"recruits": 1e6, "catch_cv": 0.3, "maturity_sd": 0.6, "terminal_f_cv": 0.3}
    found = scam(replicates=40_000, **options)
    model = read_stock(Reader(ScamSettings(**options)), "catches").model
    errors = Errors(0.3, 0.2, 0.1, 0.6, 0.3)
    expected = scam_numpy.quantiles(model, errors, [0.25, 0.75], Blocks(40_000, 8192))
    np.testing.assert_allclose(found.intervals[["q25", "q75"]].T, expected, rtol=0.04)
    assert found.unsolved_share > 0.02
    assert any("had no solution, such as the 19" in warning for warning in found.warnings)


def test_without_errors_the_replicates_are_the_estimate(result):
    found = quick(catch_cv=0, natural_mortality_cv=0, spawning_mortality_cv=0, maturity_sd=0)
    rows = found.intervals[found.intervals["quantity"] == "biomass_kt"]
    for column in ("q05", "q95"):
        np.testing.assert_allclose(rows[column], found.annual["biomass_kt"].dropna())


def test_the_command_line(answer, result):
    cells = answer("scam", "--terminal-f", "0.1,0.14,0.17,0.2", "--replicates", 10)["cells"]
    assert set(cells[0]) == {"year", "age", "number_thousands", "f"}
    assert cells[-4]["f"] == 0.1
    assert cells[0]["number_thousands"] == pytest.approx(result.cells["number_thousands"][0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catches": changed(1974, [6], 0)}, "row 13.*1968 year class .* no catch in its last"),
        ({"catches": changed(1978, [5], 0)}, "1973 year class .* no catch"),
        ({"catches": changed(1974, [4], np.nan)}, "1970 year class .* write 0"),
        ({"catches": changed(1977, [3], 9e6)}, "row 22: the 1974 year class .* too large"),
        ({"catches": changed(1973, [3, 4, 5], 0)}, "1967 year class .* younger ages"),
        ({"catches": CATCH_3L.drop(index=9)}, "no row for age 4 in 1974"),
        ({"catches": CATCH_3L.tail(4)}, "2 to 200 years"),
        ({"catches": CATCH_3LNO, "with_3lno": True}, "during spawning already"),
        ({"catches": CATCH_3L.head(24), "with_3lno": True}, "must have the last year"),
        ({"terminal_f": "0.1,0.2"}, "one for each of the ages 3-6"),
        ({"terminal_f_during": 0.2}, "no column catch_during"),
        ({"total_mortality": 1.3}, "Z = 1.3 at age 3.*below 1.216"),
        ({"weights": pd.DataFrame({"age": [3, 4], "weight_g": 20})}, "no weight for age 5"),
        ({"f_ages": "5-7"}, "no age 7"),
        ({"tune": True, "effort": pd.DataFrame({"year": [1977], "effort": 5})}, "effort of 1978"),
        ({"effort": "effort.csv"}, "needs --tune"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        quick(**options)
