"""``mse iceland`` as a function."""

from capjax.studies.mse.iceland.conditioning import condition
from capjax.studies.mse.iceland.history import read_history
from capjax.studies.mse.iceland.result import IcelandEvaluation
from capjax.studies.mse.iceland.settings import IcelandLoopSettings
from capjax.studies.run import Run, study


@study("mse iceland", IcelandLoopSettings)
def mse_iceland(run: Run[IcelandLoopSettings]) -> IcelandEvaluation:
    """The Icelandic sequence of advice in a closed loop (WKCAPELIN, annex 5).

    The keywords are the fields of `IcelandLoopSettings`. A table is a path or a DataFrame.

    Example:
        >>> len(mse_iceland(replicates=100).history)
        7
    """
    history = read_history(run)
    conditioning = condition(history, run.settings, run.remarks)
    return IcelandEvaluation(
        conditioning=conditioning.table, history=history.seasons, record=run.record()
    )
