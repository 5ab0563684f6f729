"""What a run has to tell beside its answer, from the most pressing to the least."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from capjax.core.errors import InputError

_repeating: ContextVar[bool] = ContextVar("repeating", default=False)


@contextmanager
def repeating() -> Iterator[None]:
    """Lets a saved run have its inputs: what would now be refused as a slip gets a warning."""
    token = _repeating.set(True)
    try:
        yield
    finally:
        _repeating.reset(token)


def is_repeating() -> bool:
    """Whether a saved run is being repeated."""
    return _repeating.get()


class Doubt(NamedTuple):
    """An input that looks like a slip.

    Attributes:
        name: What ``--accept`` calls it: a flag without its dashes, and for a table the column.
        text: Its place, what is odd about it, and the likely cause.
        certain: Whether it can only be a mistake.
        year: That of its rows, so that a study which does not use them can pass over it.
    """

    name: str
    text: str
    certain: bool = False
    year: int | None = None


class Unusual(NamedTuple):
    """An unusual input of a finished run, and whether the user accepted it."""

    name: str
    message: str
    accepted: bool

    def __str__(self) -> str:
        if self.accepted:
            return f"Accepted as {self.name}: {self.message}"
        return f"{self.message} If it is right, give --accept {self.name}."


class Remarks:
    """The remarks of one run."""

    def __init__(self, accepted: Sequence[str] = (), strict: bool = False) -> None:
        self._accepted, self._strict = accepted, strict
        self._doubts: list[Doubt] = []
        self._warnings: list[str] = []
        self._notes: list[str] = []
        self._basis: list[str] = []
        self._statuses: dict[str, str] = {}

    def weigh(self, *doubts: Doubt) -> None:
        """Refuses what can only be a mistake, and keeps the rest to stand beside the answer."""
        for doubt in doubts:
            if doubt.certain and not is_repeating():
                raise InputError(doubt.text)
        self._doubts.extend(doubts)

    def doubt(self, name: str, text: str) -> None:
        """Tells the user of an input that is possible but very unusual."""
        self.weigh(Doubt(name, text))

    def warn(self, text: str) -> None:
        """Tells the user what they should check, since it may make the answer wrong."""
        self._warnings.append(text)

    def note(self, text: str) -> None:
        """Tells the user what was done with their own files and options."""
        self._notes.append(text)

    def assume(self, text: str) -> None:
        """Records what is merely true of the method or of the bundled data."""
        self._basis.append(text)

    def mark(self, table: str, status: str) -> None:
        """Records that a table's numbers are assumed, calibrated or simulated."""
        self._statuses[table] = status

    def as_lists(self) -> list[list[Any]]:
        """The doubts, warnings, notes and assumptions, which `extend` takes."""
        return [self._doubts, self._warnings, self._notes, self._basis]

    def extend(
        self, doubts: list[Any], warnings: list[str], notes: list[str], basis: list[str]
    ) -> None:
        """Adds the remarks of a part of the run that was made apart."""
        self.weigh(*(Doubt(*doubt) for doubt in doubts))
        self._warnings += warnings
        self._notes += notes
        self._basis += basis

    def enforce(self) -> None:
        """Under ``--strict``, stops at unusual inputs that the user has not accepted."""
        if self._strict and (open_ := [each for each in self.unusual if not each.accepted]):
            raise InputError(" ".join(["--strict allows no unusual input.", *map(str, open_)]))

    @property
    def unusual(self) -> tuple[Unusual, ...]:
        """The doubts. A table's name accepts those of all its columns."""
        return tuple(
            Unusual(name, text, bool({name, name.partition(".")[0]} & set(self._accepted)))
            for name, text in dict.fromkeys(doubt[:2] for doubt in self._doubts)
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The open doubts, one warning for all that was not observed, and the other warnings."""
        doubts = [str(each) for each in self.unusual if not each.accepted]
        return tuple(dict.fromkeys([*doubts, *self._unobserved(), *self._warnings]))

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes, with what was accepted."""
        names = {part for each in self.unusual for part in (each.name, each.name.partition(".")[0])}
        idle = [
            f"--accept {name} matches no unusual input."
            for name in self._accepted
            if name not in names
        ]
        accepted = [str(each) for each in self.unusual if each.accepted]
        return tuple(dict.fromkeys([*self._notes, *accepted, *idle]))

    @property
    def basis(self) -> tuple[str, ...]:
        """The assumptions."""
        return tuple(dict.fromkeys(self._basis))

    def _unobserved(self) -> list[str]:
        parts = [
            f"in {_joined([name for name, own in self._statuses.items() if own == status])} "
            f"are {status}"
            for status in dict.fromkeys(self._statuses.values())
        ]
        return [f"The numbers {', and those '.join(parts)}, not observed."] if parts else []


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
