"""What real cells show for a parameter, before any data are seen."""

import attrs

from pemfc_framework.errors import InputError
from pemfc_framework.typing import QuantityLike


@attrs.frozen
class Prior:
    """The values that a parameter takes in real cells, for ``effects="auto"``. Give it to `parameter`.

    On a parameter that is not free by default, it says that the value is a condition which a user may not
    have stated. A fit then treats it as unknown if the spectrum depends on it.

    Attributes:
        value: The typical value; by default that of the case. In a layer or its closures, it may be the
            parameter times or over the layer's thickness, such as mF/cm² for F/cm³.
        factor: One standard deviation, as a factor. For a number that is valid only from 0 to 1, it is a
            factor on the odds, x/(1 - x).
        deviation: In place of ``factor``, the standard deviation in the parameter's unit.
        drift: How much the value usually differs among the currents of one cell: a fraction of the value or
            of the odds, or with ``deviation`` a fraction of that. Zero gives a cell's spectra one value.
        source: Where the numbers come from.
    """

    value: QuantityLike | None = None
    factor: float | None = attrs.field(default=None, kw_only=True)
    deviation: QuantityLike | None = attrs.field(default=None, kw_only=True)
    drift: float = attrs.field(default=0.2, kw_only=True)
    source: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if (self.factor is None) == (self.deviation is None):
            raise InputError('A pf.Prior needs one of factor and deviation, as in Prior("0.1 s", factor=3).')
        if (self.factor is not None and not self.factor > 1) or not self.drift >= 0:
            raise InputError("A pf.Prior needs a factor above 1, and a drift that is zero or positive.")
