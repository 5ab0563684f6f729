"""What goes into the Icelandic loop and what is concluded from it, on cases worked on paper."""

import numpy as np
import pandas as pd
import pytest

from capjax import IcelandLoopSettings, InputError, mse_iceland
from capjax.reading import Reader
from capjax.studies.mse.iceland import conclusions
from capjax.studies.mse.iceland.conditioning import condition
from capjax.studies.mse.iceland.history import read_history
from capjax.studies.mse.iceland.rules import list_rules
from tests.support import bundled

SURVEYS = bundled("iceland/surveys.csv")


def conditioned(**options):
    reader = Reader(settings := IcelandLoopSettings(**options))
    history = read_history(reader)
    return history.seasons, condition(history, settings, reader.remarks), reader.remarks


def test_the_printed_pairs_have_parts_summed_surveys_averaged_and_catches_added():
    seasons, _, remarks = conditioned()
    assert seasons["autumn_kt"].tolist() == [550, 137, 945, 238, 186, 344, 1833]
    assert seasons["winter_kt"].tolist() == [675, 815, 804.5, 250, 262, 650, 903 + 285]
    assert seasons["immature_billion"].tolist()[-2:] == [82.6, 146]
    assert conditioned(winter_surveys="all")[0]["winter_kt"][1] == (398 + 493 + 815) / 3
    assert "rests mostly on the season of 2016" in str(remarks.notes)
    assert not conditioned(seasons="2017-2021")[2].notes


def test_the_errors_of_three_seasons_worked_on_paper():
    """Winter surveys at 0.9 and 1.1 of 500 kt have a log variance of log(11/9)^2 / 2 = 0.020134.

    Their mean has half of it. The autumn's log ratios of -0.5, 0 and 0.5 have a variance of 0.25,
    which leaves 0.239933. The stock does not vary.
    """
    rows = [
        (season, name, name[:6], biomass)
        for season, ratio in zip((2001, 2002, 2003), np.exp([-0.5, 0, 0.5]), strict=True)
        for name, biomass in (("autumn", 500 * ratio), ("winter 1", 450), ("winter 2", 550))
    ]
    table = pd.DataFrame(rows, columns=["season", "survey", "kind", "biomass_kt"])
    found = conditioned(surveys=table)[1]
    expected = {
        "winter_error": np.sqrt(np.expm1(0.020134)),
        "autumn_error": np.sqrt(np.expm1(0.239933)),
        "autumn_bias": np.exp(-0.020134 / 4),
        "stock_kt": 500 * np.exp(0.020134 / 4),
        "stock_cv": 0,
        "autumn_cv": 0.25,
    }
    assert {name: found.value(name) for name in expected} == pytest.approx(expected, rel=1e-4)
    assert found.table.set_index("setting")["source"]["autumn_cv"] == "assumed"


def test_the_errors_behind_simulated_surveys_are_recovered():
    random, count = np.random.default_rng(3), 240

    def factor(cv):
        return random.lognormal(-np.log1p(cv**2) / 2, np.log1p(cv**2) ** 0.5, count)

    stock = 600 * random.lognormal(0, 0.3, count)
    table = pd.concat(
        pd.DataFrame({"season": 1855 + np.arange(count), "survey": name, "kind": name[:6]}).assign(
            biomass_kt=stock * bias * factor(cv)
        )
        for name, bias, cv in (("autumn", 0.8, 0.4), ("winter 1", 1, 0.2), ("winter 2", 1, 0.2))
    )
    found = conditioned(surveys=table.reset_index(drop=True))[1]
    truth = {"autumn_bias": 0.743, "autumn_error": 0.4, "winter_error": 0.2, "stock_cv": 0.307}
    assert {name: found.value(name) for name in truth} == pytest.approx(truth, rel=0.13)
    assert found.value("stock_kt") == pytest.approx(600, rel=0.06)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--autumn-weight 33", "0.33"),
        ("--autumn-weight 0.5,0.5", "given twice"),
        ("--intermediate-share 0", "--intermediate-share"),
        ("--cv-rule pooled", "independent"),
        ("--cv-rule independent --cv-floor 0.3", "needs floor among"),
        ("--taken-by-january 0.5", "part of --taken-by-final"),
        ("--horizon 4", "--burn-in 3 must leave"),
        ("--replicates 200000", "over the limit"),
        ("--seasons 2020-2021", "3 or more seasons"),
        ("--seasons 1999-2021", "1999"),
        ("--stock-autocorrelation 1", "--stock-autocorrelation"),
        ("--predation-factor 50", "--predation-factor"),
    ],
)
def test_a_bad_setting_is_exit_2_with_its_cause(command, line, words):
    code, out, err = command("mse", "iceland", *line.split())
    assert (code, out) == (2, "") and words in err


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (SURVEYS.query("season == 2021").drop(columns="season"), "needs a season column"),
        (SURVEYS.replace({"biomass_kt": {137: 0}}), "'autumn' of 2016 found no fish"),
        (SURVEYS.assign(catch_before_kt=5 * (SURVEYS["part"] == "north")), "'january' of 2020"),
        (SURVEYS.replace({"biomass_kt": {137: 60}}), "2016 has 60 kt in autumn"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_table_that_cannot_give_the_errors_is_refused(table, words):
    with pytest.raises(InputError, match=words):
        mse_iceland(surveys=table, strict=True)


def performance(**by_model):
    """Four rules: the reference, weight 0, share 1/2 and never cut."""
    options = {"autumn_weight": (1 / 3, 0), "intermediate_share": (2 / 3, 0.5)}
    settings = IcelandLoopSettings(**options, cv_rule="independent")
    errors = {"risk_open_se": 0.001, "risk_1_se": 0.001, "mean_catch_se_kt": 1, "cut_se_percent": 1}
    zeros = dict.fromkeys(("mean_catch_kt", "risk_open", "risk_1", "cut_percent"), 0)
    rules = (
        list_rules(settings)
        .iloc[[0, 1, 2, -2]]
        .assign(**errors, **zeros, intermediate_tac_kt=[9, 9, 7, 9])
    )
    return pd.concat(rules.assign(model=model, **own) for model, own in by_model.items())


def test_the_answer_is_the_best_within_the_limit_or_else_the_nearest():
    base = {"mean_catch_kt": [9, 8, 9, 9], "risk_open": [0.06, 0.04, 0, 0]}
    cuts = {"cut_percent": [15, 0, 8, 0]}
    double = base | {"risk_open": [0.09, 0.07, 0, 0], "cut_percent": [9, 0, 8, 0]}
    found = conclusions.answer(performance(base=base | cuts, double=double), 0.05, 0.1)
    found = found.set_index("question")[["option", "within_limit", "survives"]]
    assert found.loc["weight"].to_numpy().tolist() == [
        ["weight 0", True, True],
        ["weight 0", False, True],
    ]
    assert found.loc["cut"].to_numpy().tolist() == [
        ["share 1/2", True, False],
        ["share 2/3", True, False],
    ]


def test_a_conclusion_survives_only_where_its_interval_says_so():
    catches = {"base": (5, -5, 1), "half": (5, -1, 5), "half unnoticed": (-5, -5, 5)}
    catches["lognormal errors"] = (-5, -5, 5)
    differences = performance(**{x: {"mean_catch_kt": [0, *own]} for x, own in catches.items()})
    differences = differences.assign(risk_1=0.001, risk_1_se=1e-5)  # Clear, but too small to tell.
    found = conclusions.conclude(differences, differences, 0.05, 0.1).query("rule != 'reference'")
    assert found.drop(columns="question").to_numpy().tolist() == [
        ["weight 0", "gives more catch", "holds", "reversed", "reversed", True, False],
        ["share 1/2", "gives less catch", "unclear", "holds", "holds", False, False],
    ]
