"""Let a user's own names win over those that a later release gave to the same class.

A subclass written for an earlier release may have a field, a method or an unknown under a name that the base
class has gained since. Both then keep their meaning, as with Python's private names: where this package's
source spells the name, it gets its own member. All other code, and any `getattr`, gets the user's.
"""

import dis
import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from types import FrameType, FunctionType
from typing import Any

import attrs

from pemfc_framework._units.systems import dimension_of

from . import registry
from .fields import ClosureSpec, OptionSpec, ParameterSpec, Spec

# Each public member that a class gained after its first release. A test says when one is missing here.
LATER_NAMES = frozenset(
    {
        *("water", "fit_estimates", "fit_starts", "fit_dispensable", "valid_ranges"),
        *("prevalence", "blocking_only", "voltage_level", "capacitance_output"),
        *(
            "double_layer",
            "counterflow",
            "bulk_flow",
            "inlet",
            "gas_transport",
            "effects",
            "sweep",
            "transient",
        ),
        *("anode_humidity", "cathode_humidity", "wetted_content"),
        *(
            "along",
            "replace",
            "layer_balances",
            "storage_coefficient",
            "transport_coefficient",
            "flux_factor",
        ),
    }
)
_NOTHING: Any = object()
_FIELD = type(attrs.field())


class Shared:
    """One name with two meanings. The user's is ``theirs`` in the class, or else among the ``own_values``."""

    def __init__(
        self,
        name: str,
        ours: object,
        theirs: object = _NOTHING,
        own_values: Callable[[Any], Mapping[str, object]] = vars,
    ) -> None:
        self.name, self.ours, self.theirs, self._own_values = name, ours, theirs, own_values

    def __get__(self, instance: Any, owner: type) -> Any:
        if not _is_spelled_by_package(sys._getframe(1)):
            if instance is not None and self.name in (values := self._own_values(instance)):
                return values[self.name]
            if self.theirs is not _NOTHING:
                return _bound(self.theirs, instance, owner)
        if isinstance(self.ours, attrs.Attribute):
            return self if instance is None else _default(self.ours, instance)
        if isinstance(self.ours, functools.cached_property) and instance is not None:
            return self.ours.func(instance)  # its cache would overwrite the user's value
        return _bound(self.ours, instance, owner)

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self.name] = value


def share(cls: type, name: str, own_values: Callable[[Any], Mapping[str, object]] = vars) -> None:
    """Let an instance's own value stand beside the member of that name, if the class has one."""
    ours = inspect.getattr_static(cls, name, _NOTHING)
    if ours is not _NOTHING and not isinstance(ours, Shared):
        setattr(cls, name, Shared(name, ours, own_values=own_values))


def clashes(cls: type) -> dict[str, Shared]:
    """For a class that is being defined, each later name that it uses for something else."""
    found = {}
    for name in () if registry.is_built_in(cls) else LATER_NAMES:
        members = [(base, member) for base in cls.__mro__ if (member := _member(base, name)) is not _NOTHING]
        ours = next((member for base, member in members if registry.is_built_in(base)), _NOTHING)
        if ours is _NOTHING or registry.is_built_in(members[0][0]):
            continue
        theirs = members[0][1]
        is_field = isinstance(theirs, _FIELD | attrs.Attribute)
        earlier = next((vars(b)[name] for b in cls.__mro__ if isinstance(vars(b).get(name), Shared)), None)
        if earlier or not _can_stand_for(ours, theirs):
            is_new_default = earlier and earlier.theirs is _NOTHING
            found[name] = Shared(name, ours, _NOTHING if is_field or is_new_default else theirs)
    return found


def _member(cls: type, name: str) -> Any:
    """What this class itself declares under the name."""
    for field in vars(cls).get("__attrs_attrs__", ()):
        if field.name == name and not field.inherited:
            return field
    member = vars(cls).get(name, _NOTHING)
    if isinstance(member, Shared):
        return member.ours if registry.is_built_in(cls) else member.theirs
    return member


def _can_stand_for(ours: Any, theirs: Any) -> bool:
    """Whether the user's member overrides ours, as against being something else."""
    if isinstance(ours, attrs.Attribute):
        spec = ours.metadata["spec"]
        if isinstance(theirs, _FIELD | attrs.Attribute):
            return _is_alike(spec, theirs.metadata.get("spec"))
        if isinstance(spec, ClosureSpec):
            return isinstance(theirs, str | type | spec.role)
        return not hasattr(theirs, "__get__")  # a new default
    if inspect.isfunction(ours):
        return _takes(theirs, len(inspect.signature(ours).parameters))
    return type(theirs) is type(ours) and not hasattr(ours, "__get__")


def _is_alike(ours: Spec, theirs: object) -> bool:
    if isinstance(ours, ClosureSpec):
        return isinstance(theirs, ClosureSpec) and issubclass(theirs.role, ours.role)
    if isinstance(ours, OptionSpec):
        return isinstance(theirs, OptionSpec) and theirs.kind is ours.kind
    return isinstance(theirs, ParameterSpec) and dimension_of(theirs.unit) == dimension_of(ours.unit)


def _takes(method: Any, count: int) -> bool:
    """Whether it is a method that can be called with so many arguments, the instance included."""
    if not isinstance(method, FunctionType | staticmethod | classmethod):
        return False
    try:
        inspect.signature(_bound(method, _NOTHING, object)).bind(*range(count - 1))
    except TypeError:
        return False
    return True


def _default(field: "attrs.Attribute[object]", part: Any) -> object:
    """The user's field has taken the place of ours, which therefore stays at its default."""
    spec = field.metadata["spec"]
    value = spec.convert(field.default, field.name)
    return value._in(part._system) if isinstance(spec, ClosureSpec) else value


def _bound(member: Any, instance: object, owner: type) -> Any:
    return member.__get__(instance, owner) if hasattr(type(member), "__get__") else member


def _is_spelled_by_package(frame: FrameType) -> bool:
    is_ours = frame.f_globals.get("__name__", "").partition(".")[0] == __name__.partition(".")[0]
    return is_ours and dis.opname[frame.f_code.co_code[frame.f_lasti]].startswith("LOAD_")
