"""The hockey stick's global optimum, by trying every place that the breakpoint can be."""

import numpy as np


def hockey_stick(ssb, recruits, weights, lognormal=True):
    """The least NLL and its breakpoint, for each row of `weights`.

    With the year classes split into those below the breakpoint and the rest, the slope and the
    plateau are two separate least-squares fits. The optimum is where such a pair of lines meets,
    or else on one of the SSBs.
    """
    w = np.atleast_2d(weights)[:, None, :]
    knots = np.unique(ssb)
    below = ssb[None, None, :] <= knots[None, :-1, None]
    y = np.log(recruits) if lognormal else recruits

    def mean(x, counted):
        return (w * counted * x).sum(-1) / (w * counted).sum(-1)

    with np.errstate(all="ignore"):
        if lognormal:
            meetings = np.exp(mean(y, ~below) - mean(y - np.log(ssb), below))
        else:
            meetings = mean(y, ~below) * mean(ssb**2, below) / mean(y * ssb, below)
    meetings = np.clip(np.nan_to_num(meetings), knots[:-1], knots[1:])
    tried = np.hstack([meetings, np.tile(knots, (len(w), 1))])

    share = np.minimum(ssb / tried[..., None], 1)
    if lognormal:
        errors = y - np.log(share) - mean(y - np.log(share), 1)[..., None]
    else:
        errors = y - share * (mean(y * share, 1) / mean(share**2, 1))[..., None]
    nll = w.sum(-1) / 2 * (np.log(2 * np.pi * mean(errors**2, 1)) + 1)
    nll = nll + (w * y).sum(-1) * lognormal
    return nll.min(axis=1), tried[np.arange(len(w)), nll.argmin(axis=1)]
