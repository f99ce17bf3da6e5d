"""The usual ways in which a parameter depends on one condition. Each is ``value`` at its reference."""

import numpy as np

from pemfc_framework.errors import InputError
from pemfc_framework.parts.fields import open_parameter, option, parameter
from pemfc_framework.parts.law import Law
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import define
from pemfc_framework.typing import Parameter, Value


@define
class Arrhenius(Law):
    """value × exp(-(E/R) (1/T - 1/T_ref)). For a resistance, ``inverse`` makes E that of the conduction."""

    of: str = option("temperature", doc="the key of the operation that gives T")
    activation_energy: Parameter = parameter(
        "0 kJ/mol", bounds=("-150 kJ/mol", "150 kJ/mol"), free=True, doc="E"
    )
    reference: Parameter = parameter("353.15 K", valid="positive", doc="T_ref")

    def factor(self, operation: Operation) -> Value:
        coldness = 1 / self.variable(operation) - 1 / self.reference
        return np.exp(-self.activation_energy / self.constants.gas_constant * coldness)


@define
class Power(Law):
    """value × (x/x_ref)^exponent."""

    reference: Parameter = open_parameter(doc="x_ref")
    exponent: Parameter = parameter(0, bounds=(-4, 4), free=True, doc="the power")

    def factor(self, operation: Operation) -> Value:
        return (self.variable(operation) / self.reference) ** self.exponent


@define
class Linear(Law):
    """value × (1 + slope (x - x_ref)/step).

    With the default step, x_ref, the slope is the share of the value there that is in proportion to x.
    """

    reference: Parameter = open_parameter(doc="x_ref")
    step: Parameter = open_parameter(
        None, is_difference=True, doc="the change in x that the slope is for; else x_ref"
    )
    slope: Parameter = parameter(0, bounds=(-3, 3), free=True, doc="the relative change over one step")

    def __attrs_post_init__(self) -> None:
        if "_system" in vars(self):  # a numeric copy of one that has been checked
            return
        if self.step == 0:
            raise InputError("the step of a linear law cannot be zero.")
        if self._step == 0:
            raise InputError("a linear law whose reference is zero needs a step, such as step = 1000.")

    def factor(self, operation: Operation) -> Value:
        return 1 + self.slope * (self.variable(operation) - self.reference) / self._step

    @property
    def _step(self) -> Value:
        return self.reference if self.step is None else self.step
