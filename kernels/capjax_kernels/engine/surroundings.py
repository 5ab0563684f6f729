"""What a function can read besides its arguments: globals, closures, defaults and attributes.

JAX keeps the trace of a jitted function, and of a loop's body, for as long as the function object
lives, whatever has become of the values that it read. A hash of those values tells when such
traces are out of date.
"""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import default_registry

_FIXED = {"capjax", "capjax_fitting", "capjax_kernels", "jax", "jaxlib", "numpy", "optax"}
"""Packages whose globals do not change while a program runs."""

_STANDARD = sysconfig.get_path("stdlib")
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("purelib", "platlib")})


class Surroundings(NamedTuple):
    """A hash of all that can be seen. For capjax's own code it is the same in each process.

    Attributes:
        foreign: Whether any of it is a user's. A user's code may also read what cannot be seen,
            such as a file.
    """

    digest: object
    foreign: bool


def surroundings(root: Any) -> Surroundings:
    """The surroundings of every function that can be reached from `root`."""
    digest = hashlib.sha256()
    reader = _Reader(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
    try:
        reader.dump(root)
    except Exception:  # Any object may be in reach. One that cannot be read counts as changed.
        return Surroundings(object(), True)
    return Surroundings(digest.digest(), reader.foreign)


class _Reader(pickle.Pickler):
    """Pickles functions and classes by their content. What it writes is hashed, never loaded."""

    def __init__(self, file: Any, protocol: int) -> None:
        super().__init__(file, protocol)
        self.fast = True  # Equal values are then written alike, whether or not they are one object.
        self.foreign = False
        self._seen: dict[int, tuple[int, Any]] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if id(value) in self._seen:
            return tuple, (self._seen[id(value)][0],)
        self._seen[id(value)] = len(self._seen), value
        return tuple, (self._content(value),)

    def _content(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, ModuleType):
            return value.__name__, self._is_users(value.__name__)
        if isinstance(value, type):
            if not self._is_users(value.__module__):
                return value.__module__, value.__qualname__
            # Python and its libraries keep their own records in a class, under such names.
            return value.__bases__, [
                (name, member)
                for name, member in vars(value).items()
                if callable(member) or not name.startswith(("__", "_abc_"))
            ]
        if isinstance(value, np.ndarray):
            # A trace holds the array itself, which can be changed in place, so a copy is not it.
            self.foreign = True
            return value.ctypes.data, value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if value is default_registry:
            return "pytrees"
        if isinstance(value, property):
            return value.fget
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        attributes = getattr(value, "__dict__", {})
        if "__wrapped__" in attributes and not self._is_users(type(value).__module__):
            return [member for member in attributes.values() if callable(member)]
        with suppress(Exception):
            if not isinstance(parts := value.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str):
                return [list(part) if isinstance(part, Iterator) else part for part in parts]
        return id(value)

    def _function(self, function: FunctionType) -> Any:
        held = [function.__defaults__, function.__kwdefaults__, vars(function)]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # Its variable has no value yet.
                held.append(cell.cell_contents)
        if not self._is_users(function.__globals__.get("__name__")):
            return function.__module__, function.__qualname__, function.__code__, held
        names = list(dict.fromkeys(_names(function.__code__)))
        read = [function.__globals__.get(name) for name in names] + held
        modules: list[ModuleType] = []
        for value in read:  # It grows, as a module's attribute may be a module.
            if isinstance(value, ModuleType) and value not in modules:
                modules.append(value)
                if self._is_users(value.__name__):
                    read += map(vars(value).get, names)
        return function.__code__, read

    def _is_users(self, module: str | None) -> bool:
        """Whether a module's globals are to be read, as those of installed libraries are not."""
        package = str(module).partition(".")[0]
        file = str(getattr(sys.modules.get(package), "__file__", _STANDARD))
        if package in _FIXED or (package in sys.stdlib_module_names and file.startswith(_STANDARD)):
            return False
        self.foreign = True
        return not file.startswith(_INSTALLED)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function and its inner functions name."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
