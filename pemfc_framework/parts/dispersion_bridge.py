"""Let each add-on's own `dispersion` name the storages at inner sites too, for a solver that asks add-ons."""

import functools
from collections.abc import Mapping
from typing import Any

from pemfc_framework.typing import EquationValue

from .addon import AddOn
from .part import Part
from .wiring import Wiring


def dispersing_inner_sites(wiring: Wiring, parts: Mapping[str, Part]) -> dict[str, Part]:
    found: dict[str, Part] = {}
    for host, layer in wiring.layers.items():
        sites = vars(layer)["_extension"].sites if host in wiring.addons else ()
        pairs = tuple(pair for site in sites for pair in (site.addon.offsets | site.copies).items())
        for name in wiring.addons[host] if pairs else ():
            kind: Any = type(parts[name])
            if kind.dispersion is not AddOn.dispersion:
                found[name] = object.__new__(_following(kind, pairs))
                vars(found[name]).update(vars(parts[name]))
    return found


@functools.cache
def _following(kind: Any, pairs: tuple[tuple[str, str], ...]) -> Any:
    def dispersion(self: AddOn, omega: EquationValue) -> dict[str, EquationValue]:
        factors = dict(kind.dispersion(self, omega))
        for outer, inner in pairs:
            if outer in factors:
                factors[inner] = factors.get(inner, 1) * factors[outer]
        return factors

    return type(kind.__name__, (kind,), {"dispersion": dispersion, "__attrs_attrs__": kind.__attrs_attrs__})
