"""An extension of griffe, which reads the docstrings for the site."""

from typing import Any

import griffe


class Docstrings(griffe.Extension):
    """Makes up for what griffe does not know of capjax's habits."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Shows an "Example" as code. Under that heading griffe would take it for prose."""
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Lists the fields of a NamedTuple, which has no signature to show them."""
        if cls.docstring and "NamedTuple" in map(str, cls.bases):
            fields = [each.source for each in cls.attributes.values() if each.annotation]
            cls.docstring.value = "\n".join(["```python", *fields, "```", "", cls.docstring.value])

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """Hides a command's function, whose real signature is made when it is imported."""
        if any(each.callable_path.endswith(".study") for each in func.decorators):
            func.docstring = None
