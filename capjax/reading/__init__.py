"""The one reader behind every command: a file or DataFrame in, a checked table out.

`load` takes the bytes of an input and `read` checks them against a `Schema`. A `Reader` does both
for the tables that settings name. Names load on first use, so that the options need no pandas.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
