"""The programs that capjax is timed against. They make their own draws, with code of their own.

The NumPy ones work in place, and share `blocks.py`:

- They run in blocks that fit the cache, with a thread for each core, and BLAS is held to one
  thread. Small blocks wait longer for the interpreter's lock, so each job first tries a few sizes
  and keeps the fastest.
- They draw with SFC64, which is faster than NumPy's default generator.
- A bisection drops the replicates that it has settled. It thus finds the quota alone, where capjax
  finds the risk of every catch.
- Quantiles come from histograms, as in capjax, which is quicker than sorting.

`whole_array_numpy.py` is the exception. It finds the Barents Sea quota as a plain script would,
with whole arrays on one core, and is used only against the whole advice. Numba uses both cores, and
the SciPy loops one.

The engine traces a model from outside capjax again in each call, in case it has changed. The
forecast and projection jobs define such a model, and leave that time out.
"""
