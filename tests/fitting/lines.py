"""A straight line under a ceiling, whose fits are known in closed form."""

import numpy as np

from capjax_fitting import likelihoods
from capjax_fitting.problem import Parameter, Problem, Terms

N = 20
X = np.linspace(0, 2, N)
Y = 1 + 2 * X + np.random.default_rng(1).normal(0, 0.3, N)
DESIGN = np.column_stack([np.ones(N), X])


def line(values, data):
    x, y, ceiling = data
    mean = values["a"] + values["b"] * x
    return Terms(likelihoods.normal(y, mean, values["sigma"]), ceiling - mean)


def problem(x=X, y=Y, ceiling=100.0, b=Parameter("b", (0, 4))):  # noqa: B008
    sigma = Parameter("sigma", (0.1, 1), 1e-9, 1e3, log=True)
    return Problem(line, (x, y, ceiling), (Parameter("a", (-2, 2)), b, sigma), np.ones(N))


def least_squares(weights):
    coefficients = np.linalg.solve(DESIGN.T * weights @ DESIGN, DESIGN.T * weights @ Y)
    return [*coefficients, np.sqrt(np.average((Y - DESIGN @ coefficients) ** 2, weights=weights))]
