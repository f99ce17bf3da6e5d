"""Kinds of program that the first release ran, with what it gave for them."""

import attrs
import numpy as np
import pytest
from cell.cells import worst
from pytest import approx

import pemfc_framework as pf

HERTZ, OPERATION = np.geomspace(1e4, 0.1, 24), pf.Operation(current_density="0.6 A/cm^2")
STRAY = pf.quantity("0.02 ohm*cm^2")


def test_one_segment_is_a_stirred_channel():
    cell, lean = pf.standard_cell().replace({"channel.segments": 1}), pf.Operation(stoichiometry=1.3)
    first = {
        1: [0.42456941 - 0.02189002j, 0.2497789 - 0.0796197j],
        2: [0.53300592 - 0.04121461j, 0.2580319 - 0.08669036j],
    }
    for refine, expected in first.items():
        assert worst(cell.impedance(lean, [0.1, 10], refine=refine).impedance.m, expected) < 1e-6


def test_a_coupler_may_set_a_value_that_a_channel_carries():
    @pf.define
    class Marked(pf.Channel):
        unknowns = pf.Channel.unknowns | {"mark": pf.Unknown("1 A/cm^2", flux="1 A/cm^2")}

        def inlet(self, operation):
            return super().inlet(operation) | {"mark": 0}

        def balances(self, point):
            return super().balances(point) | {"mark": pf.Balance(flux=point.mark)}

    @pf.define
    class Marker(pf.Coupler):
        def conditions(self, left, right):
            return [right.condition("mark", right.mark, right.current_density)]

    plain = pf.standard_cell()
    marked = plain.replace({"channel": Marked(), "marker": Marker(), "marker.after": "gdl"})
    along = marked.solve(OPERATION).along_channel()
    assert along["channel.mark"].m == approx(along["current_density"].m)
    assert (
        worst(marked.impedance(OPERATION, HERTZ).impedance.m, plain.impedance(OPERATION, HERTZ).impedance.m)
        < 1e-6
    )


@pf.define
class WithStray(pf.Cell):
    def impedance(self, operation, frequencies, **options):
        found = super().impedance(operation, frequencies, **options)
        return attrs.evolve(found, impedance=found.impedance + STRAY)


@pf.define
class Thinned(pf.Cell):
    def solve(self, operation, **options):
        return super().solve(operation.replace({"oxygen_fraction": 0.15}), **options)


@pytest.mark.parametrize("kind", [WithStray, Thinned])
def test_a_cell_with_methods_of_its_own_is_fitted_through_them(kind):
    cell, free = kind(pf.standard_cell().parts), ["cell.hf_resistance", "gdl.diffusivity"]
    spectrum = cell.replace({free[0]: "0.07 ohm*cm^2", free[1]: "0.02 cm^2/s"}).impedance(OPERATION, HERTZ)
    fit = pf.fit(cell, spectrum, OPERATION, free=free, starts=1)
    assert [fit.parameters[path].value for path in free] == approx([0.07, 0.02], rel=1e-3)
    assert fit.rms < 1e-4
