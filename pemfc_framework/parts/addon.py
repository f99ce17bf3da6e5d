"""Optional physics that attaches to a layer, or stands in series with the cell."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pemfc_framework.typing import EquationValue, Outputs

from .fields import option
from .layer import Balance, Unknown
from .operation import Operation
from .part import Part, define
from .point import Point

_NEARLY_DIRECT = np.array([1e-12, 1e-10])  # 1/s


@define
class AddOn(Part):
    """An addition to a layer, which combines with other add-ons, with any closure and with any subclass.

    Place it with ``cell.replace({"cell.NAME": part})``, and write whichever methods it needs. Its points
    hold the layer's unknowns and its own, and ``point.layer`` is the layer with every add-on applied.

    Attributes:
        unknowns: The `Unknown` of each name that it adds to the layer.
        source: The work to cite. Reports list it.
    """

    unknowns: ClassVar[dict[str, Unknown]] = {}

    layer: str = option("ccl", doc="the layer that it acts on; by default the cathode catalyst layer")

    def factors(self, point: Point) -> dict[str, EquationValue]:
        """Pure numbers by which to multiply the layer's closures, parameters or methods, by their names.

        They are applied at the faces too, so they cannot use a gradient.
        """
        return {}

    def flux_factors(self, point: Point) -> dict[str, EquationValue]:
        """Pure numbers by which to multiply the flux of an unknown, however the layer computes it."""
        return {}

    def balances(self, point: Point) -> dict[str, Balance]:
        """The `Balance` of each of its own unknowns, and any terms to add to those of the layer."""
        return {}

    def dispersion(self, omega: EquationValue) -> dict[str, EquationValue]:
        """Complex factors on the storage of an unknown at the angular frequency, for a spread of times.

        With ``layer = "cell"``, the one name is ``"cable_inductance"``.
        """
        return {}

    def inlet(self, operation: Operation) -> dict[str, EquationValue]:
        """In a `FlowLayer`, the inlet value of each of its own unknowns, and any to replace the layer's."""
        return {}

    def guess(self, point: Point) -> dict[str, EquationValue]:
        """As `Layer.guess`. The point holds the layer's own guesses."""
        return {}

    def outputs(self, point: Point) -> Outputs:
        """As `Layer.outputs`. They are reported among those of the layer."""
        return {}

    def limits(self, point: Point) -> dict[str, EquationValue]:
        """As `Layer.limits`."""
        return {}


class InnerSite(AddOn):
    """An add-on that puts a share of its layer behind a local resistance, as in a pore or an agglomerate.

    There an unknown differs by an *offset*, which is an unknown of the add-on. The layer and its other
    add-ons are evaluated at both sites, and their storages and sources are summed by the `shares`. Each
    unknown that has no flux, such as a coverage, gets a second value for the inner site.

    The balance of an offset starts as the inner site's storage and source of the unknown that it shifts. In
    `balances`, add as a source what reaches the site through the resistance. Any add-on's
    `flux_factors` on the shifted unknown multiply that too.

    Attributes:
        offsets: For each unknown of the layer that differs at the inner site, the name of its offset: the
            inner value less the outer one.
    """

    offsets: ClassVar[dict[str, str]] = {}

    @abstractmethod
    def shares(self, point: Point) -> tuple[EquationValue, EquationValue]:
        """The shares of the layer's storages and of its sources that lie at the inner site."""


class SeriesElement(Part):
    """An impedance in series with the cell. Place it with ``cell.replace({"cell.NAME": part})``.

    Its resistance to a direct current, if that is finite, counts in the voltage loss.

    Attributes:
        source: The work to cite. Reports list it.
    """

    @abstractmethod
    def impedance(self, omega: EquationValue) -> EquationValue:
        """The complex, area-specific impedance at an array of angular frequencies, for exp(+iωt)."""


def direct_resistance(plain: SeriesElement) -> EquationValue:
    """Z(0), or zero for an element such as a capacitor, which has none."""
    lowest, low = (plain.impedance(np.full((1, 1, 1), omega)) for omega in _NEARLY_DIRECT)
    return np.where(np.abs(lowest) < 1.1 * np.abs(low), np.real(lowest), 0)
