"""Running a model on one shard of a shard_map whose checks are on.

Those checks give each array a type that says whether it varies between shards, and a loop's state
must keep its type. So they refuse a loop that starts a sum at 0 and adds draws to it. A model knows
nothing of shards, and should not have to.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array, lax
from jax.extend.core import Primitive, jaxprs_in_params
from jax.interpreters import ad, batching, mlir
from jaxtyping import PyTree

Axes = frozenset[Any]
"""The names of the mesh axes over which a value varies."""


def on_shard(function: Callable[..., PyTree], *arguments: PyTree) -> PyTree:
    """``function(*arguments)``, whose loops may start from constants."""
    axes = Axes().union(*(_varying(jax.typeof(x)) for x in jax.tree.leaves(arguments)))
    if not axes:
        return function(*arguments)
    try:
        return function(*arguments)
    except TypeError:
        # A function that sees no other shard computes the same whatever the types say. So it is
        # traced as if nothing varied, and its arguments and constants are passed off as such.
        leaves, tree = jax.tree.flatten(arguments)
        closed, shapes = jax.make_jaxpr(
            lambda *leaves: function(*jax.tree.unflatten(tree, leaves)), return_shape=True
        )(*(_hidden(leaf, axes) for leaf in leaves))
        if _sees_shards(closed.jaxpr):
            raise
    constants = [_hidden(x, axes) if isinstance(x, jax.core.Tracer) else x for x in closed.consts]
    results = jax.core.eval_jaxpr(closed.jaxpr, constants, *(_hidden(x, axes) for x in leaves))
    shown = [_retype.bind(result, old=Axes(), new=axes) for result in results]
    return jax.tree.unflatten(jax.tree.structure(shapes), shown)


def _varying(aval: Any) -> Axes:
    return aval.manual_axis_type.varying if hasattr(aval, "manual_axis_type") else Axes()


def _hidden(array: Array, axes: Axes) -> Array:
    """The array, typed as not varying. The cast makes gradients add up over the shards."""
    if rest := axes - _varying(jax.typeof(array)):
        array = lax.pcast(array, tuple(rest), to="varying")
    return _retype.bind(array, old=axes, new=Axes())


def _sees_shards(jaxpr: Any) -> bool:
    """Whether anything varies all the same, as it does around a collective or `axis_index`."""
    variables = [*jaxpr.constvars, *(out for each in jaxpr.eqns for out in each.outvars)]
    inner = (own for each in jaxpr.eqns for own in jaxprs_in_params(each.params))
    return any(_varying(variable.aval) for variable in variables) or any(map(_sees_shards, inner))


def _retyped(aval: Any, *, old: Axes, new: Axes) -> Any:
    varying = _varying(aval) - old | new
    return aval.update(manual_axis_type=aval.manual_axis_type.update(varying=varying))


# The identity on each shard, which changes the type alone. Its transpose changes the type back.
_retype = Primitive("retype")
_retype.def_abstract_eval(_retyped)
mlir.register_lowering(_retype, lambda _, array, **__: [array])
ad.deflinear2(_retype, lambda change, _, old, new: [_retype.bind(change, old=new, new=old)])
batching.defvectorized(_retype)
