"""How results show in a notebook: the first screen and the main tables."""

from pemfc_framework.fitting.result import FitResult
from pemfc_framework.plots.arrangement import Fits, arrange
from pemfc_framework.study.series import Series

from .pages import render
from .verdict import succeeded

_MOST_ROWS = 30


def fit_html(result: FitResult, *, is_alone: bool = True) -> str:
    return render("notebook.html", fit=result, is_alone=is_alone)


def study_html(fits: Fits, most: int = _MOST_ROWS, series: Series | None = None) -> str:
    values = {"done": succeeded(fits), "study": arrange(fits, series), "most": most}
    return render("notebook.html", fit=None, fits=fits, **values)
