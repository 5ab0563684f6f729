"""Capelin quota advice, model fits and harvest-rule tests on JAX.

Each command is a function here, whose keywords are the fields of its settings class. Names load on
first use, so importing capjax loads neither JAX nor pandas and changes no setting of theirs.
"""

import sys

import lazy_loader

from capjax._moved import Aliases

sys.meta_path.insert(0, Aliases())

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
