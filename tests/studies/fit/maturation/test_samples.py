"""The fits to catch lengths and to staged fish."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import capjax
from bench import simulated_maturation as simulated
from capjax.studies.fit.maturation import catch_lengths, staged
from tests.support import bundled

CATCH = bundled("maturation/simulated_catch_lengths.csv")
FISH = bundled("maturation/simulated_staged.csv")
DIAGNOSTICS = {
    "bootstrap": 200,
    "leave_one_out": True,
    "retro": 2,
    "compare": True,
    "profile": True,
}


def plain_shares(p1, p2):
    survey = simulated.surveyed().loc[list(simulated.CATCH_SURVEYS)]
    spawners = survey * expit(4 * p1 * (survey.columns + 0.25 - p2))
    return spawners.div(spawners.sum(axis=1), axis=0)


def minimum(function, start):
    return optimize.minimize(function, start, method="Nelder-Mead", tol=1e-9)


def test_the_bundled_examples_are_their_generators():
    for name, table in simulated.examples().items():
        pd.testing.assert_frame_equal(table, bundled(f"maturation/{name}"), check_dtype=False)


@pytest.mark.parametrize(
    ("method", "truth"), [("catch-lengths", simulated.CATCH), ("staged", simulated.STAGED)]
)
@pytest.mark.slow
def test_every_diagnostic_runs_and_the_truth_is_recovered(method, truth):
    found = capjax.fit_maturation(method=method, **DIAGNOSTICS)
    assert found.status == "converged" and found.headline().startswith("Simulated data.")
    assert any("simulated, not observed" in warning for warning in found.warnings)
    for name, value in truth.items():
        assert abs(found.estimates[name] - value) < 2.5 * found.bootstrap.standard_errors[name]
        low, high = found.profile_intervals[name]
        assert high - low == pytest.approx(3.92 * found.standard_errors[name], rel=0.02)
    last = found.retro.iloc[-1]
    assert last["last_survey_year"] == 2019 and abs(found.mohns_rho["p2"]) < 0.01
    assert found.leave_one_out["without_survey_year"].iloc[-1] == 2021
    assert found.comparison.set_index("model").loc["p1 = 3.5", "delta_aic"] > 100
    assert (found.curve["lower"] <= found.curve["upper"]).all()
    assert next(iter(found.figures())) == "curve"


def test_the_catch_lengths_optimum_is_the_least_q():
    caught = CATCH.pivot(index="year", columns="length_cm", values="number") / simulated.MEASURED
    caught = caught.rename(lambda year: year - 1).reindex_like(plain_shares(1, 14)).fillna(0)
    best = minimum(lambda p: np.sum((plain_shares(*p) - caught).to_numpy() ** 2), [3.5, 13.89])
    found = capjax.fit_maturation(method="catch-lengths", catches=CATCH)
    np.testing.assert_allclose(list(found.estimates.values())[:2], best.x, rtol=1e-5)
    assert found.sum_of_squares == pytest.approx(best.fun)


def test_an_exact_catch_gives_its_curve_back():
    exact = plain_shares(0.343, 15.03).rename_axis(index="survey_year").stack().rename("number")
    found = capjax.fit_maturation(method="catch-lengths", catch_lengths=exact.to_frame())
    assert found.ok and not found.simulated
    np.testing.assert_allclose(list(found.estimates.values())[:2], [0.343, 15.03], rtol=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        CATCH.assign(length_cm=CATCH["length_cm"] + 0.25).rename(columns={"length_cm": "midpoint"}),
        CATCH.assign(age3=CATCH["number"] / 4, age4=CATCH["number"] / 2).drop(columns="number"),
        pd.concat([CATCH.assign(age=3), CATCH.assign(age=4)]),
        pd.concat(CATCH.assign(length_cm=CATCH["length_cm"] + mm / 10) for mm in range(5)),
    ],
    ids=["midpoints", "wide ages", "long ages", "millimetres"],
)
def test_other_forms_of_the_catch_give_the_same_shares(prepared, form):
    own, usual = (
        prepared(catch_lengths, method="catch-lengths", catch_lengths=table)[0].problem.data
        for table in (form.reset_index(drop=True), CATCH)
    )
    np.testing.assert_allclose(own.caught, usual.caught)


def test_each_sex_gets_its_own_logistic_regression():
    found = capjax.fit_maturation(method="staged")
    table, nll = found.parameters.set_index("parameter"), 0
    for sex, rows in FISH.groupby("sex"):
        lengths = rows["length_cm"].to_numpy() + 0.25

        def binomial(p, rows=rows, lengths=lengths):
            share = expit(4 * p[0] * (lengths - p[1]))
            return -stats.binom.logpmf(rows["maturing"], rows["total"], share).sum()

        best = minimum(binomial, [0.5, 14])
        share = expit(4 * best.x[0] * (lengths - best.x[1]))
        slopes = 4 * np.stack([lengths - best.x[1], np.full_like(lengths, -best.x[0])])
        information = slopes * (rows["total"].to_numpy() * share * (1 - share)) @ slopes.T
        own = table.loc[[f"p1_{sex}", f"p2_{sex}"]]
        np.testing.assert_allclose(own["estimate"], best.x, rtol=1e-5)
        errors = np.sqrt(np.diag(np.linalg.inv(information)))
        np.testing.assert_allclose(own["standard_error"], errors, rtol=1e-4)
        nll += best.fun
    assert found.nll == pytest.approx(nll)


def test_single_fish_are_added_up(prepared):
    single = FISH.loc[FISH.index.repeat(FISH["total"])]
    stage = (single.groupby(level=0).cumcount() < single["maturing"]).astype(int)
    single = single.assign(maturing=stage).drop(columns="total").reset_index(drop=True)
    own, usual = (
        prepared(staged, method="staged", staged=t)[0].problem.data for t in (single, FISH)
    )
    np.testing.assert_array_equal(own, usual)


def test_few_years_are_resampled_by_class_and_sexes_can_be_pooled(prepared):
    model, _ = prepared(staged, method="staged", years="2020-2021", pool_sexes=True)
    assert (model.unit, model.problem.names) == ("class_cm", ("p1", "p2"))
    assert model.problem.data.total.sum() == 4 * simulated.STAGED_OF_A_SEX


@pytest.mark.parametrize("cut_off", [0, 14, 30], ids=["all", "separated", "none"])
def test_fish_without_a_mixed_class_are_unidentified(cut_off):
    fish = FISH.assign(maturing=FISH["total"] * (FISH["length_cm"] >= cut_off))
    assert capjax.fit_maturation(method="staged", staged=fish).status == "unidentified"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"staged": FISH.assign(total=1)},
            r"row \d+, column 'maturing'.*more than the row's total",
        ),
        ({"staged": FISH.drop(columns="total")}, "must be 0 or 1"),
        ({"staged": FISH.replace("male", "2")}, r"row \d+, column 'sex'.*--pool-sexes"),
        ({"staged": FISH.assign(total=0, maturing=0)}, "no fish"),
        ({"staged": FISH.drop(columns="year"), "retro": 1}, "--retro peels off years"),
        ({"staged": FISH.drop(columns="year"), "years": 2020}, "--years: .* no column 'year'"),
        ({"resample": "sample"}, "no column 'sample'"),
        ({"catch_lengths": CATCH.drop(columns="year").head(3)}, "needs a column 'year'"),
        ({"catch_lengths": CATCH.assign(year=CATCH["year"] - 40)}, "catches after the surveys of"),
        ({"catch_lengths": CATCH[CATCH["length_cm"] % 1 == 0]}, "does not lie within one"),
        ({"catch_lengths": CATCH, "catches": CATCH}, "cannot be combined"),
    ],
)
def test_bad_tables_are_refused(options, cause):
    method = "catch-lengths" if "catch_lengths" in options else "staged"
    with pytest.raises(capjax.InputError, match=cause):
        capjax.fit_maturation(method=method, **options)
