"""The base of all settings, which holds each number to its declared quantity."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from capjax.core.errors import InputError
from capjax.core.quantities import MISSING_CODES, Quantity
from capjax.core.remarks import Doubt, is_repeating
from capjax.core.settings.fields import (
    Flag,
    Formerly,
    Input,
    as_names,
    flag_name,
    parts_of,
    quantity_of,
)
from capjax.core.settings.numbers import as_one_number, numbers_in, plain_numbers, two_readings

SCREENING = ("strict", "accept")
"""The settings that say what becomes of unusual inputs, and do not affect the answer either."""


class Settings(BaseModel):
    """The base of all settings: frozen, finite, and strict about unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    strict: bool = Field(False, description="Stop at an input that is possible but very unusual.")
    accept: Annotated[tuple[str, ...], BeforeValidator(as_names), Flag("NAME", repeats=True)] = (
        Field((), description="Accept an unusual input, by the name that its warning gives.")
    )

    leads: ClassVar[bool] = False
    """Whether the help lists the fields of this class before those of its subclasses."""

    renamed: ClassVar[Mapping[str, str]] = {}
    """The names by which fields are now given. A field's own still works, and is the stored one."""

    superseded: ClassVar[tuple[str, ...]] = ()
    """The fields that still work, but that the help leaves out."""

    named_quantities: ClassVar[Mapping[str, Quantity]] = {}
    """The declarations of the names that a field of `Assignments` may hold."""

    _ambiguous: dict[str, str] = PrivateAttr(default_factory=dict)

    @field_validator("*", mode="before")
    @classmethod
    def _check_kind(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[info.field_name or ""]
        if quantity_of(field) is None:
            return value
        kinds = {get_origin(part) for part in parts_of(field)}
        return plain_numbers(
            value, named=dict in kinds, unordered=tuple[int, ...] in parts_of(field)
        )

    @field_validator("*")
    @classmethod
    def _check_possible(cls, value: Any, info: ValidationInfo) -> Any:
        quantity = quantity_of(cls.model_fields[info.field_name or ""])
        if quantity is not None and (quantity.whole or not is_repeating()):
            for number in filter(quantity.impossible, numbers_in(value)):
                raise ValueError(quantity.fault(number))
        return value

    @model_validator(mode="wrap")
    @classmethod
    def _keep_ambiguous(cls, given: Any, build: ModelWrapValidatorHandler[Self]) -> Self:
        given = cls.by_field(given) if isinstance(given, dict) else given
        settings = build(given)
        for name, text in given.items() if isinstance(given, dict) else ():
            if as_one_number(text, quantity_of(cls.model_fields[name])) is not None:
                settings._ambiguous[name] = text
        return settings

    @classmethod
    def by_field(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options under the names of their fields."""
        for field, name in cls.renamed.items():
            if field in options and name in options:
                raise InputError(f"{name} and its old name {field} are the same setting")
        fields = {name: field for field, name in cls.renamed.items()}
        return {fields.get(name, name): value for name, value in options.items()}

    @classmethod
    def flag(cls, field: str) -> str:
        """The flag of a field, as the help has it."""
        return flag_name(cls.renamed.get(field, field))

    def as_given(self) -> dict[str, Any]:
        """The keywords that give these settings, with any doubt about how they were typed."""
        return {**dict(self), **self._ambiguous}

    def doubts(self) -> Iterator[Doubt]:
        """The numbers that are very unusual, and lists that may be meant as one number."""
        for name, field in type(self).model_fields.items():
            flag, value, quantity = self.flag(name), getattr(self, name), quantity_of(field)
            if name in self._ambiguous:
                text = self._ambiguous[name]
                yield Doubt(flag[2:], f"{flag} {text} {two_readings(text, quantity)}")
                continue
            if quantity is None or not self.given(name):
                continue
            named = (
                value.items() if isinstance(value, dict) else [("", x) for x in numbers_in(value)]
            )
            for key, number in named:
                own = self.named_quantities.get(key, quantity)
                shown = f"{key}={number:g}" if key else f"{number:g}"
                if own.unit == "kt" and number >= 999 and number in MISSING_CODES:
                    yield Doubt(flag[2:], f"{flag} {shown}: is it a code for a missing value?")
                    break
                if own.unusual(number):
                    yield Doubt(flag[2:], f"{flag} {shown}: {own.fault(number)}")
                    break

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Builds the settings, or raises an InputError that names the first bad option."""
        options = cls.by_field(options)
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(_explain(error, cls, options)) from None

    @classmethod
    def inputs(cls) -> dict[str, Input]:
        """The fields that take tables."""
        return {
            name: mark
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Input)
        }

    @classmethod
    def former_values(cls) -> dict[str, Any]:
        """What a saved run was made with, for each setting that its record may lack."""
        return {
            name: mark.value
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Formerly)
        }

    def given(self, *fields: str) -> list[str]:
        """Those of `fields` that differ from their defaults."""
        declared = type(self).model_fields
        return [
            name
            for name in fields
            if (value := getattr(self, name)) is not None
            and (name in self.inputs() or value != declared[name].default)
        ]

    def forbid_with(self, field: str, *others: str) -> None:
        """Refuses options that `field` would leave without effect. For use in validators."""
        if self.given(field) and (clash := self.given(*others)):
            raise ValueError(f"{self.flag(field)} cannot be combined with {self.flag(clash[0])}")


def _explain(error: ValidationError, kind: type[Settings], options: Mapping[str, Any]) -> str:
    problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return cause
    field = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return f"there is no setting named {field!r}"
    flag, text, quantity = (
        kind.flag(field),
        options.get(field),
        quantity_of(kind.model_fields[field]),
    )
    cause = f"{cause[0].lower()}{cause[1:]}"
    if (number := as_one_number(text, quantity)) is not None:
        return f"{flag} {text}: a comma separates values here. For one number write {number:.10g}"
    shown = text if isinstance(text, str) else problem["input"]
    if isinstance(shown, list | tuple) and shown and all(isinstance(item, str) for item in shown):
        shown = ",".join(shown)  # A repeated flag.
    return f"{flag} {shown!r}: {cause}"
