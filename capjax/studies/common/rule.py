"""The escapement rule of any stock, by integration or by counting."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capjax.core.quantities import MAX_REPLICATES
from capjax.core.settings import Method
from capjax_kernels import integrated_quota, quota
from capjax_kernels.engine import Plan
from capjax_kernels.engine.blocks import Model
from capjax_kernels.integration import Integral, mean_risks, spread_due_to
from capjax_kernels.lattice import Multipliers
from capjax_kernels.quota import Quota

_SIDE_REPLICATES = {"integrate": 2**15, "count": 200_000}
_MOST_GROWTH = 16


class Rule(NamedTuple):
    """A stock's kernel, as the two methods need it.

    Attributes:
        critical_catch: Of one replicate, for counting.
        risk: Of a catch given one replicate's draws, for integrating.
        lattice_of: Puts the inputs in order for a lattice, and gives its dimensions.
        biomass: The mean stock at the start.
    """

    critical_catch: Model
    risk: Callable[..., Any]
    lattice_of: Callable[[Any], tuple[Any, Multipliers]]
    biomass: Callable[[Any], float]

    def quota(self, inputs: Any, risk: float, method: Method, plan: Plan) -> Quota:
        """The largest whole kilotonne within the risk limit."""
        if method == "count":
            return quota.largest_safe_catch(self.critical_catch, inputs, risk, plan)
        integral, reach = self._integral(inputs), self.biomass(inputs)
        return integrated_quota.largest_safe_catch(integral, risk, reach, plan)

    def side_quota(self, inputs: Any, risk: float, method: Method, plan: Plan) -> int:
        """The same from fewer replicates, for a figure that need only be within a kilotonne."""
        fewer = plan._replace(replicates=min(plan.replicates, _SIDE_REPLICATES[method]))
        return self.quota(inputs, risk, method, fewer).catch

    def precise_quota(
        self, inputs: Any, risk: float, method: Method, plan: Plan, error: float | None
    ) -> tuple[Quota, Plan]:
        """The quota, and the plan with as many more replicates as its standard `error` took."""
        while True:
            found = self.quota(inputs, risk, method, plan)
            if error is None or found.standard_error <= error or plan.replicates >= MAX_REPLICATES:
                return found, plan
            growth = min(2 ** int(np.ceil(2 * np.log2(found.standard_error / error))), _MOST_GROWTH)
            plan = plan._replace(replicates=min(growth * plan.replicates, MAX_REPLICATES))

    def risks(
        self, inputs: Any, found: Quota, catches: NDArray[np.float64], plan: Plan
    ) -> NDArray[np.float64]:
        """The integrated risks of `catches`. Those that `found` rests on are its own."""
        own = np.isin(catches, [0, found.catch, found.catch + 1])
        risks = found.risks[np.where(own, catches, 0).astype(int)]
        if not own.all():
            fewer = plan._replace(replicates=_SIDE_REPLICATES["integrate"], progress=None)
            risks[~own] = mean_risks(self._integral(inputs), catches[~own], fewer)[0]
        return risks

    def error_from_sample(
        self, inputs: Any, found: Quota, risk: float, name: str, size: int, plan: Plan
    ) -> float:
        """The quota's error because the draws of `name` come from a sample of only `size`."""
        if found.risks[0] > 2 * risk:
            return 0.0
        spread = spread_due_to(name, self._integral(inputs), found.catch, plan)
        return integrated_quota.catch_error(found.risks, risk, spread / np.sqrt(size))

    def _integral(self, inputs: Any) -> Integral:
        return Integral(self.risk, *self.lattice_of(inputs))
