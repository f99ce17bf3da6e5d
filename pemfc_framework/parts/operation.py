"""The operating point."""

from functools import cached_property
from typing import Self

import numpy as np

from pemfc_framework.errors import InputError, NoSolutionError
from pemfc_framework.typing import Changes, EquationValue, Parameter, Value

from .changes import build, flatten
from .fields import option, parameter
from .part import Part, define, unchecked_copy
from .priors import Prior
from .sources import FROM_PRACTICE

CONTROLS = ("current_density", "current", "voltage")  # exactly one of them sets the operating point
_IDLE_FLOW = 1e-3  # A/m²; with no current and no minimum flow, a trickle keeps the channel's state defined


@define
class Operation(Part):
    """The conditions at which a cell runs. Dimensional values are strings with a unit, or pint quantities.

    Set one of ``current_density``, ``current`` and ``voltage``; the other two are then None. With
    ``oxygen_fraction = 0`` the cathode blocks, and no current flows whatever is set.
    A subclass may add fields, which layers read from ``point.operation``.
    """

    _takes_laws = False

    current_density: Parameter = parameter(
        "0.6 A/cm^2", valid=(None, None), optional=True, doc="mean steady current density, J"
    )
    temperature: Parameter = parameter(
        "353.15 K",
        valid=("233.15 K", "523.15 K"),
        prior=Prior(deviation="5 K", drift=0, source=FROM_PRACTICE),
        doc='cell temperature, or "80 degC"',
    )
    pressure: Parameter = parameter(
        "150000 Pa",
        valid="positive",
        prior=Prior(factor=1.15, drift=0, source=FROM_PRACTICE),
        doc="absolute cathode pressure, p_cell",
    )
    cathode_humidity: Parameter = parameter(
        1,
        valid=(0, 1),
        prior=Prior(deviation=0.2, drift=0, source=FROM_PRACTICE),
        doc='relative humidity at the inlet, or "50 %"',
    )
    anode_humidity: Parameter = parameter(
        None, valid=(0, 1), doc="used by the sorption coupling; else as the cathode's"
    )
    stoichiometry: Parameter = parameter(
        2,
        valid="positive",
        bounds=(1.05, 1000),
        prior=Prior(3, factor=4, drift=0.3, source=FROM_PRACTICE),
        doc="oxygen supplied over used, λ_c",
    )
    oxygen_fraction: Parameter = parameter(
        0.21, valid=(0, 1), doc="in the dry gas: 0.21 for air, 1 for oxygen, 0 for nitrogen"
    )
    minimum_flow_current: Parameter = parameter(
        "0 A/cm^2", doc="below this current density the flow stays fixed"
    )
    current: Parameter = parameter(None, unit="A", valid=(None, None), doc="in place of the density")
    voltage: Parameter = parameter(
        None, unit="V", valid=(None, None), doc="of one cell, in place of a set current"
    )
    open_circuit_voltage: Parameter = parameter(
        None, unit="V", valid=(None, None), doc="of one cell; a set voltage needs it"
    )
    gas_transport: str = option(
        "auto",
        choices=("auto", "dilute", "concentrated"),
        doc='"dilute" as in the paper, or "concentrated", the default for feeds richer than air',
    )

    def __attrs_post_init__(self) -> None:
        if "_system" in vars(self):  # a numeric copy of one that has been checked
            return
        if "current_density" not in self._stated and (self.current is not None or self.voltage is not None):
            vars(self)["current_density"] = None
        given = [name for name in CONTROLS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"set one of current_density, current and voltage, not {' and '.join(given) or 'none'}."
            )

    def replace(self, changes: Changes) -> Self:
        """A copy with other values, such as ``{"temperature": "60 degC"}``; ``operation.`` may lead."""
        items = [
            (keys[1:] if keys[:1] == ("operation",) else keys, value) for keys, value in flatten(changes)
        ]
        if any(keys[:1] == (name,) and value is not None for keys, value in items for name in CONTROLS):
            items = [*(((name,), None) for name in CONTROLS), *items]
        changed: Self = build(Operation, self, items, "operation")
        return changed

    def at(self, temperature: EquationValue) -> Self:
        """In an equation, the same conditions at a local temperature, for the properties of water there."""
        if temperature is self.temperature:
            return self
        return unchecked_copy(self, self._system, {"temperature": temperature})

    @cached_property
    def blocking(self) -> bool:
        """Whether the cathode has no oxygen, as in an H2/N2 measurement."""
        return not np.any(self.oxygen_fraction)

    @cached_property
    def saturation_pressure(self) -> EquationValue:
        """Vapour pressure of water at the cell temperature, in Pa."""
        return self.water.saturation_pressure(self.temperature)

    @cached_property
    def water_viscosity(self) -> EquationValue:
        """Dynamic viscosity of liquid water at the cell temperature, in Pa s."""
        return self.water.viscosity(self.temperature)

    @cached_property
    def water_molar_volume(self) -> EquationValue:
        """Molar volume of liquid water at the cell temperature, in cm³/mol."""
        return self.water.molar_volume(self.temperature)

    @cached_property
    def inlet_oxygen(self) -> EquationValue:
        """Oxygen concentration at the inlet, c_in, in mol/m³."""
        return self._system.attach(self._plain.oxygen_fraction * self._plain._dry_gas, "mol/m^3")

    @cached_property
    def effective_stoichiometry(self) -> Value:
        """The stoichiometry, raised where the minimum flow applies."""
        plain = self._plain
        if not np.any(plain.minimum_flow_current):
            return plain.stoichiometry + 0.0
        with np.errstate(divide="ignore"):
            return plain.stoichiometry * np.maximum(1, plain.minimum_flow_current / np.abs(plain._density))

    @cached_property
    def cathode_flow(self) -> EquationValue:
        """The volume of gas that passes in unit time for each unit of active area, v h/L, in m/s."""
        plain = self._plain
        current = np.maximum(np.abs(plain._density), plain.minimum_flow_current)
        supply = plain.stoichiometry * (current + _IDLE_FLOW * (current == 0)) / (4 * plain.constants.faraday)
        fraction = 1 if plain.blocking else plain.oxygen_fraction
        return self._system.attach(supply / (fraction * plain._dry_gas), "m/s")

    @property
    def _density(self) -> EquationValue:
        if self.current_density is None:
            raise InputError("This follows from the current density, which only a solved cell gives here.")
        return self.current_density

    @property
    def _dry_gas(self) -> EquationValue:
        dry_pressure = self.pressure - self.cathode_humidity * self.saturation_pressure
        return dry_pressure / (self.constants.gas_constant * self.temperature)


def check_dry_gas(plain: Operation) -> None:
    vapour = plain.cathode_humidity * plain.saturation_pressure
    if np.any(vapour >= plain.pressure):
        raise NoSolutionError(
            f"No steady state: the vapour pressure RH × p_sat = {np.max(vapour):.0f} Pa reaches the cathode "
            f"pressure of {np.min(plain.pressure):.0f} Pa, which leaves no oxygen. Raise operation.pressure, "
            "which is absolute, or lower the temperature or the humidity."
        )
