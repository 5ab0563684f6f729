import pickle

import jax
import numpy as np
import pytest

from capjax_kernels import escapement
from capjax_kernels.engine.tracing import jax_settings

TABLES = {}


@pytest.fixture(autouse=True, scope="module")
def shared_tables():
    """Nearly all of a short loop's time goes to its table of advice, so equal ones are shared."""

    def kept(adviser, escapements, knots, plan, tabulate=escapement.tabulate):
        leaves, tree = jax.tree.flatten((adviser, escapements, knots))
        values = pickle.dumps([np.asarray(leaf).tolist() for leaf in leaves])
        key = tree, values, plan[:4], jax_settings()
        if key not in TABLES:
            TABLES[key] = tabulate(adviser, escapements, knots, plan)
        return TABLES[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(escapement, "tabulate", kept)
        yield
