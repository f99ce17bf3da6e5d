"""The declared fields of a part, as the rows of a table."""

import attrs

from pemfc_framework.parts.closure import spell_range
from pemfc_framework.parts.fields import REQUIRED, ClosureSpec, OptionSpec, specs

HEADER = ("field", "default", "meaning", "accepted", "fit bounds")


def field_rows(cls):
    """Cells are valid both as Markdown and as reStructuredText."""
    defaults = {field.name: field.default for field in attrs.fields(cls)}
    return [
        (f"``{name}``", _default(defaults[name], spec), spec.doc.replace("*", r"\*"), *_ranges(spec))
        for name, spec in specs(cls).items()
    ]


def _default(value, spec):
    if value is REQUIRED or value is None:
        unit = getattr(spec, "unit", "")
        return ("none" if value is None else "required") + (f" ({unit})" if unit else "").replace("*", "·")
    return "none" if value == "" else f"``{value}``"


def _ranges(spec):
    if isinstance(spec, ClosureSpec):
        return f"any {spec.role.__name__}", ""
    if isinstance(spec, OptionSpec):
        if isinstance(spec.choices, range):
            return f"{spec.choices[0]} to {spec.choices[-1]}", ""
        return ", ".join(map(str, spec.choices or ["any"])), ""
    unbounded = spec.low == -float("inf") and spec.high == float("inf")
    bounds = spell_range(*spec.bounds, spec.unit).replace("*", "·") if spec.bounds else ""
    return "any" if unbounded else spec.allowed, bounds + ", **free**" * spec.free
