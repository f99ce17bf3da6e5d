"""The kinds of data that are fitted beside spectra."""

from .curve import CurvePiece
from .measurement import Companion
from .voltammogram import Voltammetry

COMPANIONS: tuple[type[Companion], ...] = (CurvePiece, Voltammetry)


def kind_of(data: object) -> type[Companion] | None:
    return next((kind for kind in COMPANIONS if isinstance(data, kind.data_type)), None)
