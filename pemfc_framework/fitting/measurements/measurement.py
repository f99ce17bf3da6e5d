"""What a fit needs of any kind of data. All values are in SI."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

from pemfc_framework._units.parse import quantity
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.forward import Forward, State
from pemfc_framework.typing import Quantity, QuantityLike, RealArray

from ..options import FitOptions
from ..result import FitResult
from .noise import Noise


class Prediction(NamedTuple):
    """What the model gives for one measurement."""

    values: RealArray  # one for each measured number
    slopes: RealArray | None  # (open path, measured number)
    states: Sequence[State | None] = ()  # any further steady states, from which the next prediction starts


class Measurement(ABC):
    """Data, their noise, and the model's prediction of them.

    Attributes:
        varies: The paths that `predict` sets itself, such as the current along a curve.
        stations: How many points along the channel even a rough prediction needs.
    """

    varies: ClassVar[tuple[str, ...]] = ()
    stations: ClassVar[int] = 1

    @property
    @abstractmethod
    def noise(self) -> Noise:
        """The variance of the residuals."""

    @abstractmethod
    def predict(self, state: State, near: Prediction | None, *, quick: bool, slopes: bool) -> Prediction:
        """From the steady state of the spectrum. With ``quick``, a smooth error of about 1 % is allowed."""

    @abstractmethod
    def residuals(self, values: RealArray, slopes: RealArray | None) -> tuple[RealArray, RealArray | None]:
        """The predicted values less the data, as numbers whose errors are independent; and their slopes."""


class Host(NamedTuple):
    """A spectrum's setting, as other data see it."""

    case: Case
    options: FitOptions


class Needs(NamedTuple):
    """What a companion adds to the fit of a spectrum. Each is by path."""

    stated: Mapping[str, QuantityLike] = {}  # values that were listed with the data
    assumed: Mapping[str, str] = {}  # values that nobody stated
    free: Mapping[str, tuple[QuantityLike, QuantityLike]] = {}  # further parameters, with their bounds


class Companion(Measurement):
    """Data that are fitted beside the spectra of their conditions, in one piece for each spectrum.

    A subclass is all that a new kind of data needs. Listed in `kinds`, a study finds it by its ``data_type``.

    Attributes:
        data_type: The class of the data, as they are read.
        alone: Why these data are of no use without a spectrum.
        may_differ: The beginnings of the paths in which its conditions need not be those of the spectra.
        connects: Whether its spectra must be fitted as one problem.
        is_repeated: Whether every piece is the same datum, which must then count only once.
        label: That of the data.
    """

    data_type: ClassVar[type]
    alone: ClassVar[str]
    may_differ: ClassVar[tuple[str, ...]] = ()
    connects: ClassVar[bool] = False
    is_repeated: ClassVar[bool] = False
    label: str

    @classmethod
    @abstractmethod
    def pieces(cls, data: object, case: Case, options: FitOptions, hosts: Sequence[Host]) -> list[Self]:
        """One for each host spectrum. ``case`` and ``options`` are those that were listed with the data."""

    @classmethod
    def stated(cls, host: Host) -> Self | None:
        """The piece that a spectrum's options state in place of a file, if they do."""
        return None

    @classmethod
    def accepts(cls, host: Case) -> bool:
        """Whether a spectrum of matching conditions can carry a piece."""
        return True

    def needs(self, case: Case, options: FitOptions, free: Sequence[str]) -> Needs:
        """For a host with this case, these options and these free paths."""
        return Needs()

    def tied_paths(self, forward: Forward, values: RealArray) -> set[str]:
        """The open paths that must have one value in all its hosts."""
        return set()

    @abstractmethod
    def inputs(self) -> object:
        """Everything that a fit depends on, as plain JSON values."""

    @classmethod
    @abstractmethod
    def written_up(cls, pieces: Sequence[tuple[Self, RealArray]], fit: FitResult) -> FitResult:
        """A host's result with these data added. Each piece comes with its predicted values."""


def area_for(recorded: Quantity | None, own: Case, host: Case) -> Quantity | None:
    """The area of other data: that which their case states, that in their file, or that of their spectra."""
    first, last = (
        quantity(each.cell.area) if paths.fields(each.cell)["cell.area"].stated else None
        for each in (own, host)
    )
    return next((area for area in (first, recorded, last) if area is not None), None)
