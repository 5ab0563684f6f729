"""An extension of griffe, which reads the docstrings for the site."""

from typing import Any

import griffe


class Examples(griffe.Extension):
    """Shows a docstring's "Example" as code. Under that heading griffe would take it for prose."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
