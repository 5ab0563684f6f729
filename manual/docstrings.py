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

    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, **_: Any) -> None:
        """Keeps jaxtyping's shapes as text. Parsed as code, "year #3" would lose its last axis."""
        if hasattr(node, "annotation"):
            attr.annotation = _as_written(node.annotation, attr)

    def on_function_instance(self, *, node: Any, func: griffe.Function, **_: Any) -> None:
        """Does that too, and hides a command's function, whose signature is made on import."""
        func.returns = _as_written(node.returns, func)
        for argument in [*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs]:
            func.parameters[argument.arg].annotation = _as_written(argument.annotation, func)
        if any(each.callable_path.endswith(".study") for each in func.decorators):
            func.docstring = None


def _as_written(annotation: Any, owner: griffe.Object) -> Any:
    return griffe.safe_get_expression(annotation, owner.parent, parse_strings=False)
