"""Makes the bundled simulated surveys: ``python -m tests.studies.mse.slope.simulated_surveys``."""

import numpy as np
import pandas as pd

from tests.support import bundled

# Timing, first age, last age, q, sigma and rho. All are invented.
DESIGN = {
    "simulated winter": (0.15, 4, 10, 0.8, 0.20, 0.3),
    "simulated summer": (0.55, 3, 10, 0.5, 0.25, 0.5),
    "simulated autumn": (0.85, 3, 8, 0.3, 0.30, 0.0),
}


def biomass(timing, first_age, last_age):
    cod = bundled("barents/cod.csv")
    cod = cod[cod["age"].between(first_age, last_age)]
    alive = np.exp(-timing * cod["m"]) * (1 - timing * (1 - np.exp(-cod["f"])))
    return (1000 * cod["number_billion"] * cod["weight_kg"] * alive).groupby(cod["year"]).sum()


def simulated_surveys():
    random, rows = np.random.RandomState(0), []
    for name, (timing, first_age, last_age, q, sigma, rho) in DESIGN.items():
        error = 0.0
        for year, seen in biomass(timing, first_age, last_age).items():
            error = rho * error + sigma * random.standard_normal()
            rows.append(
                (name, year, round(q * seen * np.exp(error), 1), timing, first_age, last_age)
            )
    return pd.DataFrame(
        rows, columns=["survey", "year", "index", "timing", "first_age", "last_age"]
    )


if __name__ == "__main__":
    print(simulated_surveys().to_csv(index=False), end="")
