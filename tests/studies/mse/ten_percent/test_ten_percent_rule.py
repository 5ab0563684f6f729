import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, truncnorm

from capjax import InputError, advise_newfoundland, fit_survival, mse_ten_percent, rerun
from tests.support import bundled

REPLICATES = 100_000
MEAN, COVARIANCE = [0.35, 0.227], np.array([[0.043**2, -0.00298], [-0.00298, 0.239**2]])
OLD, NEW = (bundled("newfoundland/parameters.csv").query(f"set == '{s}'") for s in ("old", "new"))
SURVEY = bundled("newfoundland/assumed_survey.csv")
SMALL = pd.DataFrame({"age": [2, 3], "number": [100, 20], "maturity": [0.1, 0.5], "weight_g": 10})


def invented_surveys():
    random, shape = np.random.default_rng(5), (5, 5)
    index = pd.MultiIndex.from_product([range(1985, 1990), range(2, 7)], names=["year", "age"])
    columns = {
        "number": [200, 70, 20, 4, 1] * random.lognormal(0, 0.5, shape),
        "maturity": [0.1, 0.7, 1, 1, 1] * random.uniform(0.6, 1, shape),
        "weight_g": [6, 18, 30, 33, 36] * random.uniform(0.8, 1.2, shape),
        "catch": [0.1, 1, 0.6, 0.1, 0.01] * random.uniform(0.5, 1.5, shape),
        "catch_weight_g": [14, 28, 36, 34, 37] * random.uniform(0.8, 1.2, shape),
    }
    return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index).reset_index()


SURVEYS = invented_surveys()
N, P, W, C, U = SURVEYS.to_numpy()[:, 2:].T.reshape(5, 5, 5)


def spawning_worth():
    """The bundled survey's mature biomass next year is this vector times (s1, s2)."""
    _, number, p, weight = SURVEY.to_numpy().T
    return np.array([number * (1 - p), number * p])[:, :-1] @ (p * weight)[1:]


def test_equations_2_to_6_worked_by_hand():
    old = (90 * 0.74 + 10 * 0.18) * 0.47 * 21.2 + (10 * 0.74 + 10 * 0.18) * 0.87 * 28.4
    new = (90 * 0.35 + 10 * 0.23) * 0.63 * 28.25 + (10 * 0.35 + 10 * 0.23) * 0.97 * 36
    advice = advise_newfoundland(survey=SMALL, parameters="old")
    assert advice.survey_biomass_kt == 1200
    assert advice.tac_kt == pytest.approx(0.1 * old)
    np.testing.assert_allclose(advice.projections["mature_biomass_kt"][:2], [old, new])
    assert any("no number for age 4-5" in warning for warning in advice.warnings)

    # Half the biomass, of whose 100 kt of mature fish a quarter is caught.
    options = {"biomass_kt": 600, "catch_taken_kt": 25, "harvest_rate": 0.2}
    caught = 1.25 * 0.23 * (0.63 * 28.25 + 0.97 * 36)
    advice = advise_newfoundland(survey=SMALL, parameters="new", **options)
    assert advice.tac_kt == pytest.approx(0.2 * (new / 2 - caught))


def test_without_survey_error_the_ogives_are_normal():
    worth = spawning_worth()
    biomass = norm(worth @ MEAN, np.sqrt(worth @ COVARIANCE @ worth))
    advice = advise_newfoundland(cv=0, catch_kt=[0, 250], exploitation="0.2,0.1", risk=0.1)
    for table in (advice.ogives, advice.scenarios):
        for column, rate in (("risk_above_10", 0.1), ("risk_above_20", 0.2)):
            np.testing.assert_allclose(
                table[column], biomass.cdf(table["tac_kt"] / rate), atol=5e-3
            )
    limits = advice.limits["tac_kt"]
    np.testing.assert_allclose(limits, np.array([0.1, 0.2]) * biomass.ppf(0.1), rtol=0.01)
    assert advice.survival["negative_share"] == pytest.approx(norm.cdf(-0.227 / 0.239), abs=4e-3)
    assert any("assumed" in warning for warning in advice.warnings)


@pytest.mark.parametrize("treatment", ["zero", "redraw"])
def test_negative_survival(treatment):
    s2, kept = norm(0.1, 0.2), truncnorm(-0.5, np.inf, 0.1, 0.2).mean()
    table = pd.DataFrame({"s1": [0.4], "s2": 0.1, "se_s1": 0, "se_s2": 0.2, "covariance": 0})
    advice = advise_newfoundland(cv=0, survival=table, negative_survival=treatment)
    mean = kept if treatment == "redraw" else kept * s2.sf(0)
    assert advice.bootstrap["mean_kt"] == pytest.approx(spawning_worth() @ [0.4, mean], rel=2e-3)
    assert advice.survival["negative_share"] == pytest.approx(s2.cdf(0), abs=5e-3)


def test_the_bootstrap_matches_a_plain_one():
    random = np.random.default_rng(0)
    pairs = pd.DataFrame(random.uniform(0.1, 0.5, (50, 2)), columns=["s1", "s2"])
    options = {"year": 1987, "age_cv": 0.4, "catch_taken_kt": 300, "survival": pairs}
    advice = advise_newfoundland(survey=SURVEYS, **options)

    variance, size = np.log(1.16), (REPLICATES, 5)
    number = N[2] * random.lognormal(-variance / 2, np.sqrt(variance), size)
    number *= random.normal(1, 0.3, (REPLICATES, 1)).clip(0)
    catch = 300 * N[2] * P[2] / (N * P * W)[2].sum()
    s1, s2 = random.choice(pairs, REPLICATES).T[..., None]
    later = number * (1 - P[2]) * s1 + (number * P[2] - catch) * s2
    worth = random.choice(P, REPLICATES) * random.choice(U, REPLICATES)
    biomass = (later[:, :-1] * worth[:, 1:]).sum(axis=1)
    found = [advice.bootstrap[name] for name in ("q05_kt", "median_kt", "q95_kt")]
    np.testing.assert_allclose(found, np.quantile(biomass, [0.05, 0.5, 0.95]), rtol=0.02)
    assert advice.mature_biomass_kt == pytest.approx(biomass.mean(), rel=0.01)


def test_a_fit_is_taken_in_every_form_and_can_be_rerun(tmp_path):
    fit = fit_survival()
    advice = advise_newfoundland(survival=fit, cv=0)
    worth, rates = spawning_worth(), ["s1", "s2"]
    biomass = norm(
        worth @ [fit.estimates[name] for name in rates],
        np.sqrt(worth @ fit.covariance.loc[rates, rates] @ worth),
    )
    assert advice.mature_biomass_kt == pytest.approx(biomass.mean())
    assert advice.bootstrap["q05_kt"] == pytest.approx(biomass.ppf(0.05), rel=0.005)
    assert rerun(advice.save(tmp_path / "advice")).matches

    (tmp_path / "fit").mkdir()
    (tmp_path / "fit" / "run.json").write_text("{}")
    (tmp_path / "fit" / "result.json").write_text(fit.to_json(), encoding="utf-16")
    for saved in (tmp_path / "fit", tmp_path / "fit" / "result.json"):
        assert advise_newfoundland(survival=saved, cv=0).bootstrap == advice.bootstrap


def test_the_appendix_step_for_step():
    random, size = np.random.default_rng(0), REPLICATES
    h, k = (x / x.sum(axis=1, keepdims=True) for x in (N * W, C * U))
    p, u, biomass = P.mean(axis=0), U.mean(axis=0), 3000
    number = biomass * h.mean(axis=0) / W.mean(axis=0)
    catch = 0.043 * (number * p * u).sum() * k.mean(axis=0) / u
    s1, s2 = random.multivariate_normal(MEAN, COVARIANCE, size).T[..., None]
    true = (number * (1 - p) * s1 + (number * p - catch) * s2)[:, :-1] @ (u * p)[1:]

    result = mse_ten_percent(survey=SURVEYS)
    np.testing.assert_allclose(result.true_stock["catch_share"], k.mean(axis=0))
    cases = result.cases
    assert cases[["cv", "bias"]].to_numpy().tolist() == [[0.3, 0], [0.4, 0], [0.3, 0.2], [0.3, 0.4]]
    for case in cases.itertuples():
        seen = random.normal(1, case.cv, (size, 1)) * biomass * (1 + case.bias)
        seen = seen * random.choice(h / W, size)
        mature = random.choice(P, size)
        later = seen * ((1 - mature) * 0.74 + mature * OLD["s2"].to_numpy())
        tac = 0.1 * later[:, :-1] @ (OLD["mature_weight_g"] * OLD["proportion_mature"])[1:]
        assert case.risk_above_10 == pytest.approx(np.mean(tac > 0.1 * true), abs=0.007)
        assert case.risk_above_20 == pytest.approx(np.mean(tac > 0.2 * true), abs=0.007)
        assert case.median_percent == pytest.approx(100 * np.median(tac / true), rel=0.01)


def test_a_perfect_assessment_takes_its_harvest_rate_times_its_bias():
    known = pd.DataFrame({"s1": [0.35], "s2": 0.23})
    options = {"cv": 0, "bias": "0,0.5,-0.2,5", "harvest_rate": 0.2, "precision": 32}
    cases = mse_ten_percent(survival=known, parameters="new", harvested=0, **options).cases
    for column in ("q05_percent", "q95_percent"):
        np.testing.assert_allclose(cases[column], [20, 30, 16, 100], rtol=1e-5)


def test_the_3l_surveys_of_1985_to_1989(public):
    result = mse_ten_percent(survey=public / "nafo-3l", years="1985-1989", mean_maturity="new")
    first = result.cases.iloc[0]
    assert 1 - first["risk_above_10"] == pytest.approx(0.4, abs=0.02)
    assert 1 - first["risk_above_20"] == pytest.approx(0.87, abs=0.02)
    assert result.years == (1985, 1986, 1987, 1988, 1989)


def test_a_folder_of_wide_tables_reads_like_one_long_table(tmp_path):
    files = {
        "numbers": N,
        "mature": N * P,
        "biomass_at_age": N * W,
        "catch_millions": 1000 * C,
        "catch_weights": U,
    }
    for name, values in files.items():
        wide = pd.DataFrame(values, pd.Index(range(1985, 1990), name="year"), range(2, 7))
        wide.add_prefix("age").to_csv(tmp_path / f"{name}.csv")
    folder, table = (mse_ten_percent(survey=survey) for survey in (tmp_path, SURVEYS))
    pd.testing.assert_frame_equal(folder.true_stock, table.true_stock)
    pd.testing.assert_frame_equal(folder.cases, table.cases)


def test_the_other_periods(answer):
    found = answer("advise", "newfoundland", "--period", "1985-91")
    assert found["tac_kt"] == pytest.approx(0.1 * spawning_worth() @ [0.310, 0.056])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "1990"}, "its periods are '1982-89'"),
        ({"year": 1989}, "no column year"),
        ({"survey": SURVEYS, "year": 1999}, "--year: .* has no 1999"),
        ({"survey": SURVEYS, "years": "1984-1986"}, "--years: .* has no 1984"),
        ({"survey": SMALL.assign(age=[8, 9])}, "no fish of age 2-5"),
        ({"survey": SMALL.assign(maturity=[5, 63])}, "row 2, column 'maturity'"),
        ({"catch_taken_kt": 5000}, "more than the survey's"),
        ({"age_cv": "0.1,0.2"}, "one for each of the ages 2-6"),
        ({"parameter_table": NEW}, "old has none"),
        ({"survival": pd.DataFrame({"s1": [0.3], "s2": 0.2, "se_s1": 0.1})}, "one row with"),
        ({"survival": bundled("newfoundland/survival.csv").assign(covariance=1)}, "covariance"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        advise_newfoundland(**options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"estimates": ', "not the result of 'fit survival'"),
        (json.dumps({"estimates": {"cmax": 1}, "covariance": {}}), "not the result"),
        (json.dumps({"status": "unidentified"}), "status is unidentified"),
    ],
)
def test_other_results_are_refused(tmp_path, content, message):
    (tmp_path / "result.json").write_text(content)
    with pytest.raises(InputError, match=message):
        mse_ten_percent(survival=tmp_path / "result.json")


def test_cases_must_pair_up():
    with pytest.raises(InputError, match="one for each"):
        mse_ten_percent(cv="0.1,0.2", bias="0,0.1,0.2")
