"""The answers to the four questions, and which conclusions hold under every model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from capjax.studies.mse.iceland.rules import CV_RULES, NEVER_CUT, REFERENCE, as_fraction
from capjax.studies.mse.statistics import error_column

BASE = "base"
UNNOTICED, ERRORS = " unnoticed", " errors"
"""How the name of a model ends if the advice has the wrong predation, or the surveys differ."""

Z95 = 1.96

# With enough replicates any difference is clear, so one under these is not worth a statement.
_LEAST = {"mean_catch_kt": 2, "risk_1": 0.002, "cut_percent": 1}
_DIRECTIONS = {
    "mean_catch_kt": ("gives less catch", "gives more catch"),
    "risk_1": ("lowers risk 1", "raises risk 1"),
    "cut_percent": ("makes cuts rarer", "makes cuts more frequent"),
}


def answer(statistics: pd.DataFrame, risk: float, cut_limit: float) -> pd.DataFrame:
    """The best option for each question and model, or the nearest if none is within the limit.

    A TAC that is never cut has no cuts by definition, so it is not among the options.
    """
    safe = f"the most catch with a risk in fished seasons of at most {100 * risk:g}%"
    steady = f"the largest mean intermediate TAC of which at most {100 * cut_limit:g}% are cut"
    by_risk = safe, "mean_catch_kt", "risk_open", risk
    by_cuts = steady, "intermediate_tac_kt", "cut_percent", 100 * cut_limit
    questions = {
        "weight": (by_risk, ["weight"]),
        "cv": (by_risk, ["cv"]),
        "share": (by_cuts, ["share"]),
        "cut": (by_cuts, ["share", "cut"]),
    }
    rows, statistics = [], statistics[statistics["rule"] != NEVER_CUT]
    for question, ((criterion, most, limited, limit), among) in questions.items():
        options = statistics[statistics["question"].isin(["all", *among])].fillna({limited: 0})
        for model, own in options.groupby("model", sort=False):
            within = own[own[limited] <= limit]
            best = within.nlargest(1, most) if len(within) else own.nsmallest(1, limited)
            option = option_name(best.to_dict("records")[0], question)
            rows.append((question, criterion, model, option, len(within) > 0))
    table = pd.DataFrame(rows, columns=["question", "criterion", "model", "option", "within_limit"])
    chosen = table.pivot(index="question", columns="model", values="option")
    return table.join(
        pd.DataFrame(_survival(chosen.eq(chosen[BASE], axis=0)), chosen.index), "question"
    )


def option_name(rule: dict[Any, Any], question: str) -> str:
    """A rule's name. The reference is named by what it has in the matter of `question`."""
    if rule["rule"] != REFERENCE:
        return str(rule["rule"])
    if question == "cv":
        return CV_RULES[rule["cv_rule"]]
    if question == "weight":
        return f"weight {as_fraction(rule['autumn_weight'])}"
    return f"share {as_fraction(rule['intermediate_share'])}"


def conclude(
    statistics: pd.DataFrame, differences: pd.DataFrame, risk: float, cut_limit: float
) -> pd.DataFrame:
    """Each statement that is clear under the base model, and its fate under the others.

    It "holds" or is "reversed" where its 95% Monte Carlo interval says so, and is else "unclear".
    """
    rows = []
    for question, rule, statements, distances in _claims(statistics, differences, risk, cut_limit):
        signs = np.sign(distances).where(distances.abs() > Z95, 0)
        if signs[BASE]:
            verdicts = (signs * signs[BASE]).map({1: "holds", 0: "unclear", -1: "reversed"})
            text = statements[int(signs[BASE] > 0)]
            rows.append({"question": question, "rule": rule, "conclusion": text, **verdicts})
    models = list(statistics["model"].unique())
    table = pd.DataFrame(rows, columns=["question", "rule", "conclusion", *models])
    return table.assign(**_survival(table[models] == "holds")).drop(columns=BASE)


def _claims(
    statistics: pd.DataFrame, differences: pd.DataFrame, risk: float, cut_limit: float
) -> Iterator[tuple[str, str, tuple[str, str], pd.Series]]:
    """What would be said below and above 0, and by model the standard errors from there."""

    def distance(rows: pd.DataFrame, column: str, limit: float = 0) -> pd.Series:
        # A difference that is the same in every replicate has no error.
        errors = rows[error_column(column)].clip(lower=1e-9)
        return ((rows[column] - limit) / errors).set_axis(rows["model"])

    reference = statistics[statistics["rule"] == REFERENCE]
    for column, limit, percent, words in (
        ("risk_open", risk, 100 * risk, "its risk in fished seasons is {} {:g}%"),
        (
            "cut_percent",
            100 * cut_limit,
            100 * cut_limit,
            "{} {:g}% of its intermediate TACs are cut",
        ),
    ):
        statements = words.format("under", percent), words.format("over", percent)
        yield "all", REFERENCE, statements, distance(reference, column, limit)
    changed = differences[~differences["question"].isin(["all", "none"])]
    for (question, rule), rows in changed.groupby(["question", "rule"], sort=False):
        for column, statements in _DIRECTIONS.items():
            if abs(rows[column].iloc[0]) >= _LEAST[column]:
                yield str(question), str(rule), statements, distance(rows, column)


def _survival(holds: pd.DataFrame) -> dict[str, pd.Series]:
    """Whether a row holds where the advice knows the predation, and also where it does not."""
    holds = holds.loc[:, ~holds.columns.str.endswith(ERRORS)]
    if len(holds.columns) == 1:
        return {}
    known = holds.loc[:, ~holds.columns.str.endswith(UNNOTICED)]
    return {"survives": known.all(axis=1), "survives_unnoticed": holds.all(axis=1)}
