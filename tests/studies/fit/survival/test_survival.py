import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import capjax
from capjax import InputError, reading
from capjax.reading import Reader
from capjax.studies.fit.survival.cohorts import NUMBERS, read_cohorts
from capjax_fitting.survival import student_t
from capjax_kernels.survival import survivors
from tests.support import bundled

COHORTS = bundled("barents/cohorts.csv").query("cohort not in (2013, 2014, 2019)")
ROWS = pd.DataFrame(
    {
        "immature": COHORTS["immature_age2"],
        "mature": COHORTS["mature_age2"],
        "catch": 0.0,
        "survivors": COHORTS["age3_next_year"],
    }
)
BY_AGE = pd.DataFrame(
    {
        "year": np.repeat([2000, 2001, 2002], 3),
        "age": [2, 3, 4] * 3,
        "number": [100.0, 40, 8, 80, 36, 10, 120, 30, 9],
        "mature": [10.0, 20, 8, 4, 27, 10, 6, 15, 9],
        "catch": [1.0, 2, 1, 0, 3, 1, 1, 1, 1],
    }
)
PAIRED = [[90, 10, 1, 36], [20, 20, 2, 10], [76, 4, 0, 30], [9, 27, 3, 9]]


def ordinary_least_squares(table):
    x = np.column_stack([table["immature"], table["mature"] - table["catch"]])
    rates, (rss,), *_ = np.linalg.lstsq(x, table["survivors"])
    return rates, rss / (len(x) - 2) * np.linalg.inv(x.T @ x), rss


def cohorts_of(**options):
    return read_cohorts(Reader(capjax.SurvivalSettings.checked(options)))


def wide(column, prefix="age"):
    return BY_AGE.pivot(index="year", columns="age", values=column).add_prefix(prefix)


@pytest.fixture(scope="module")
def fit():
    return capjax.fit_survival(leave_one_out=True, retro=3, bootstrap=200)


def test_the_checked_fit_comes_out(fit):
    assert fit.status == "converged" and len(fit.residuals) == 47
    found = [fit.estimates["s1"], fit.estimates["s2"], *list(fit.standard_errors.values())[:2]]
    np.testing.assert_allclose(found, [0.41715, -0.06245, 0.02548, 0.11433], atol=5e-6)
    assert any("no survival rate can be" in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_unbounded_it_is_least_squares_in_any_unit(seed):
    random = np.random.default_rng(seed)
    table = ROWS.assign(catch=ROWS["mature"] * random.uniform(0, 0.3, 47))
    table["survivors"] *= random.lognormal(0, 0.3, 47)
    table *= 1000.0 ** (seed - 1)
    fit, (rates, covariance, rss) = capjax.fit_survival(data=table), ordinary_least_squares(table)
    np.testing.assert_allclose(list(fit.estimates.values())[:2], rates, atol=2e-6)
    np.testing.assert_allclose(fit.covariance.iloc[:2, :2], covariance, rtol=2e-5)
    assert fit.residual_standard_error == pytest.approx(np.sqrt(rss / 45), rel=1e-5)
    assert fit.r_squared == pytest.approx(1 - rss / np.sum(table["survivors"] ** 2))
    assert fit.r_squared_centred == pytest.approx(1 - rss / table["survivors"].var() / 46)
    interval = stats.t.interval(0.95, 45, rates, np.sqrt(np.diag(covariance)))
    np.testing.assert_allclose(fit.parameters[["lower", "upper"]][:2].T, interval, atol=1e-5)


def test_the_surface_is_the_ratio_of_sums_of_squares(fit):
    s1, s2, rise, _ = fit.surface.to_numpy().T[..., None]
    errors = (
        ROWS["survivors"].to_numpy() - s1 * ROWS["immature"].values - s2 * ROWS["mature"].values
    )
    expected = 47 / 2 * np.log((errors**2).sum(axis=1) / ordinary_least_squares(ROWS)[2])
    np.testing.assert_allclose(rise.ravel(), expected, atol=1e-7)
    assert expected.min() < 1e-6 and set(fit.figures()) >= {"surface", "survivors", "residuals"}


def test_refits_are_least_squares_of_the_years_kept(fit):
    without = [ordinary_least_squares(ROWS.drop(row))[0] for row in ROWS.index]
    np.testing.assert_allclose(fit.leave_one_out[["s1", "s2"]], without, atol=1e-5)
    peels = np.array([ordinary_least_squares(ROWS[:-peel])[0][0] for peel in (1, 2, 3)])
    assert fit.mohns_rho["s1"] == pytest.approx(peels.mean() / fit.estimates["s1"] - 1, abs=1e-5)
    assert fit.bootstrap.failed == 0


def test_bounded_rates_are_bounded_least_squares():
    fit = capjax.fit_survival(bounded=True)
    expected = optimize.lsq_linear(ROWS[["immature", "mature"]], ROWS["survivors"], (0, 1)).x
    np.testing.assert_allclose(list(fit.estimates.values())[:2], expected, atol=1e-6)
    assert fit.status == "on_bound" and fit.estimates["s2"] == 0 == fit.surface["s2"].min()


def test_a_fixed_rate_frees_a_degree_of_freedom():
    fit, x = capjax.fit_survival(fix={"s2": 0}), ROWS["immature"]
    slope = x @ ROWS["survivors"] / (x @ x)
    error = np.sqrt(np.sum((ROWS["survivors"] - slope * x) ** 2) / 46 / (x @ x))
    assert (fit.estimates["s1"], fit.standard_errors["s1"]) == pytest.approx((slope, error), 1e-5)
    assert fit.surface is None


def test_lognormal_errors_agree_with_scipy_and_compare_by_aic(fit):
    def nll(p):
        median = p[0] * ROWS["immature"] + p[1] * ROWS["mature"]
        return -stats.lognorm.logpdf(ROWS["survivors"], p[2], scale=median).sum()

    best = optimize.minimize(nll, [0.4, 0.1, 1], method="Nelder-Mead", tol=1e-9)
    logged = capjax.fit_survival(errors="lognormal", compare=True)
    np.testing.assert_allclose(list(logged.estimates.values()), best.x, atol=1e-5)
    aic = logged.comparison.set_index("model")["aic"]
    assert aic["survival (lognormal)"] == pytest.approx(2 * best.fun + 6)
    assert aic["survival (normal)"] == pytest.approx(fit.aic) and len(aic) == 3


@pytest.mark.parametrize(
    "change",
    [
        {"mature": ROWS["immature"] / 2},
        {"mature": 0.0},
        {"survivors": 0.0},
        {"survivors": 0.4 * ROWS["immature"] + 0.1 * ROWS["mature"]},
    ],
    ids=["collinear", "no spawners", "no survivors", "no error"],
)
def test_data_that_cannot_settle_it_are_not_called_converged(change):
    fit = capjax.fit_survival(data=ROWS.assign(**change))
    assert fit.status == "unidentified" and fit.surface is None
    assert fit.to_json() and fit.figures()


def test_one_step_is_a_failure():
    assert capjax.fit_survival(max_steps=1).status == "failed"


def test_the_3l_files_are_read_as_they_are(public):
    folder = public / "nafo-3l"
    names = ("abundance_at_age_billions", "mature_abundance_at_age_billions")
    paths = [folder / f"{name}.csv" for name in (*names, "catch_at_age_millions")]
    number, mature, catch = (pd.read_csv(path, index_col="year") for path in paths)
    table = pd.concat(
        pd.DataFrame(
            {
                "immature": number[f"I{age}"] - mature[f"mat{age}"],
                "mature": mature[f"mat{age}"],
                "catch": catch[f"c{age}"] / 1000,
                "survivors": number[f"I{age + 1}"].shift(-1),
            }
        ).dropna()
        for age in (2, 3, 4)
    )
    fit, (rates, covariance, _) = capjax.fit_survival(data=folder), ordinary_least_squares(table)
    np.testing.assert_allclose(list(fit.estimates.values())[:2], rates, atol=2e-6)
    np.testing.assert_allclose(fit.covariance.iloc[:2, :2], covariance, rtol=2e-5)
    assert {"residuals_by_age", "residuals_by_year"} <= set(fit.tables())
    assert any("mature fish exceed the total" in warning for warning in fit.warnings)
    apart = cohorts_of(data=paths[0], mature=paths[1], catches=paths[2])
    np.testing.assert_array_equal(apart["survivors"], fit.residuals["observed"])


@pytest.mark.parametrize(
    "options",
    [
        {"data": BY_AGE},
        {"data": BY_AGE.assign(immature=BY_AGE.eval("number - mature")).drop(columns="number")},
        {"data": BY_AGE.assign(maturity=BY_AGE.eval("mature / number")).drop(columns="mature")},
        {"data": wide("number"), "mature": wide("mature", "mat"), "catches": wide("catch", "c")},
        {
            "data": wide("number"),
            "maturity": wide("mature") / wide("number"),
            "catches": reading.Source(
                "catch_millions.csv", (1000 * wide("catch")).to_csv().encode()
            ),
        },
    ],
)
def test_every_form_of_numbers_at_age_pairs_the_same_cohorts(options):
    np.testing.assert_allclose(cohorts_of(**options)[NUMBERS], PAIRED)


def remarks_on(**options):
    read_cohorts(reader := Reader(capjax.SurvivalSettings.checked(options)))
    return str(reader.remarks.warnings)


def test_a_mistyped_cohort_that_pulls_the_fit_onto_itself_is_named():
    rows = ROWS.reset_index(drop=True)
    rows.loc[19, "immature"] *= 10
    rates, *_ = ordinary_least_squares(rows.drop(19))
    expected = rates @ rows.loc[19, ["immature", "mature"]]
    told = remarks_on(data=rows)
    assert "row 21 decides the fit" in told and f"{expected:.4g} billion" in told
    assert "decides" not in remarks_on(data=ROWS)


def test_a_year_that_one_table_skips_is_warned_of(tmp_path):
    later = {name: wide(name).rename(lambda year: year + 3) for name in ("number", "mature")}
    numbers, mature = (pd.concat([wide(name), part]) for name, part in later.items())
    assert "mature DataFrame.csv skips 2001" in remarks_on(data=numbers, mature=mature.drop(2001))
    assert "skips" not in remarks_on(data=numbers, mature=mature.drop(2000))
    numbers.drop(2004).to_csv(tmp_path / "numbers.csv")
    mature.to_csv(tmp_path / "mature.csv")
    (mature / 10).to_csv(tmp_path / "catch.csv")
    told = remarks_on(data=tmp_path)
    assert "numbers.csv skips 2004" in told and told.count("skips") == 1


@pytest.mark.parametrize("name", ["cohorts", "data"])
def test_a_reading_option_names_its_table_by_the_flag_or_the_former_flag(name):
    text = "immature\tmature\tsurvivors\n" + "9,000\t2,000\t1,500\n" * 3
    cohorts = reading.Source("cohorts.csv", text.encode(), "data")
    with pytest.raises(InputError, match="--decimal cohorts=point"):
        cohorts_of(cohorts=cohorts)
    assert cohorts_of(cohorts=cohorts, decimal=f"{name}=comma")["survivors"].tolist() == [1.5] * 3


def test_a_missing_year_or_catch_breaks_only_its_own_cohorts():
    later = BY_AGE.assign(year=BY_AGE["year"] + 4, catch=BY_AGE["catch"].mask(BY_AGE.index == 0))
    table = pd.concat([BY_AGE, later])
    assert cohorts_of(data=table)["year"].tolist() == [2000, 2000, 2001, 2001, 2004, 2005, 2005]
    assert cohorts_of(data=table, missing_catch="zero")["catch"].iloc[4] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": ROWS[:2]}, "from 3 to 5,000 cohorts.*not 2"),
        ({"data": wide("number")}, "which fish are mature"),
        ({"data": BY_AGE.assign(catch=1000 * BY_AGE["catch"])}, "caught exceed the mature"),
        ({"data": ROWS.replace(39.75, 0), "errors": "lognormal"}, "no survivors from row 2"),
        ({"data": ROWS.replace(39.75, -1)}, "row 2, column 'survivors'.*negative"),
        ({"data": ROWS, "years": "1990"}, "--years.*no column year"),
        ({"data": BY_AGE, "ages": "4"}, "cannot follow fish from age 4"),
        ({"data": BY_AGE, "catches": wide("catch")}, "has that already"),
        ({"catches": wide("catch")}, "--catches needs numbers at age"),
        ({"missing_catch": "zero"}, "there are no catches"),
        ({"cohorts": "absent.csv"}, "--cohorts absent.csv: no such file"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        cohorts_of(**options)


@pytest.mark.parametrize("freedom", [1, 2, 5, 45, 5000, 10**9])
def test_students_t_is_scipys(freedom):
    assert student_t(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-6)


def test_the_kernel_keeps_float32():
    found = jax.jit(survivors)(*np.float32([100, 50, 10, 0.5, 0.25]))
    assert found == 60 and found.dtype == np.float32
