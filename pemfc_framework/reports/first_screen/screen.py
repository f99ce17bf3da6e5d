"""The first screen, as plain text that each medium sets in its own way."""

from typing import NamedTuple

from pemfc_framework.plots.arrangement import Fits, arrange
from pemfc_framework.study.series import Series

from .. import verdict
from .changed import changed
from .found import found
from .next_step import next_step
from .trust import trust

TRUST = "How far to trust it"


class Screen(NamedTuple):
    grade: str  # the worst
    headline: str
    sections: dict[str, list[str]]  # sentences by heading
    cautions: list[str]  # which belong under TRUST


def first_screen(fits: Fits, series: Series | None = None, *, advises: bool = True) -> Screen:
    """``advises`` is false for one spectrum of a study, whose next step is that of the whole."""
    done, study = verdict.succeeded(fits), arrange(fits, series)
    sections = {
        "Found, with 95 % intervals": found(fits, done, study),
        "What changed": changed(done, study) if len(fits) > 1 else [],
        TRUST: trust(fits, done),
        "Next step": next_step(done, study) if advises else [],
    }
    sections = {heading: said for heading, said in sections.items() if said}
    return Screen(verdict.worst_grade(fits), verdict.headline(fits), sections, verdict.cautions(done))
