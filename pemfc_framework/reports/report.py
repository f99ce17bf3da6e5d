"""Write report.html, summary.xlsx and the folder of figures."""

import base64
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from pemfc_framework._files import other_work, write_rows, write_text, writing_into
from pemfc_framework.errors import PemfcWarning
from pemfc_framework.fitting.parallel import Spread, serial
from pemfc_framework.plots.arrangement import Fits, arrange
from pemfc_framework.plots.labels import one_line
from pemfc_framework.plots.rendering import FigureSpec, RenderedFigure, render_figures
from pemfc_framework.study.series import Series
from pemfc_framework.typing import PathLike

from .figure_selection import fit_figures, study_figures
from .pages import Picture, report_html
from .summary import discard_summary, write_summary

_MANIFEST = "figures/.written-by-pemfc"
_SIGNATURE = b"<footer>Written by pemfc-framework"
_SUFFIXES = (".png", ".svg", ".csv")
_LARGEST_SVG = 500_000  # bytes; a plot of very many points is smaller as pixels
_BATCH = 48  # pieces of work whose files are held in memory together


def write_report(
    fits: Fits,
    folder: PathLike,
    spread: Spread = serial,
    *,
    detail: Collection[int] = (),
    overwrite: bool = False,
    series: Series | None = None,
) -> None:
    """``detail`` holds the numbers, from 1, of fits that get every figure however large the study."""
    study = arrange(fits, series)
    # Number 0 stands for the study. Its figures are the slowest, so they go first.
    pieces = [(0, [spec]) for spec in study_figures(study)] + list(fit_figures(fits, detail).items())
    write_page(Path(folder) / "report.html", pieces, partial(report_html, fits, study), spread, overwrite)
    write_summary(fits, study, Path(folder))


def write_page(
    page: Path,
    pieces: Sequence[tuple[int, list[FigureSpec]]],
    html_of: Callable[[Mapping[int, list[Picture]]], str],
    spread: Spread,
    overwrite: bool,
) -> None:
    """With its figures beside it. Each piece is drawn by one worker, and its number leads to its pictures."""
    if page.is_file() and not overwrite and _SIGNATURE not in page.read_bytes():
        raise other_work(page)
    pictures: dict[int, list[Picture]] = {}
    with writing_into(page.parent, page.stem, overwrite=True, prune=True, known=_listed(page)) as drafts:
        (drafts / "figures").mkdir()
        for start in range(0, len(pieces), _BATCH):
            batch = pieces[start : start + _BATCH]
            drawn = spread(render_figures, [(specs,) for _, specs in batch])
            for (number, specs), drawings in zip(batch, drawn, strict=True):
                for spec, drawing in zip(specs, drawings, strict=True):
                    pictures.setdefault(number, []).append(_store(spec, drawing, drafts / "figures"))
        write_text(drafts / page.name, html_of(pictures))
    if faulty := [picture for each in pictures.values() for picture in each if picture.problems]:
        more = f" The report names {len(faulty) - 1} more." if faulty[1:] else ""
        cause = one_line(faulty[0].problems[0]).rstrip(".") + "."
        warnings.warn(f"The figure {faulty[0].stem} was not drawn: {cause}{more}", PemfcWarning, stacklevel=2)


def discard_report(folder: Path, name: str = "report.html") -> None:
    """Remove the page and its figures, but nothing of the user's."""
    if (page := folder / name).is_file() and _SIGNATURE in page.read_bytes():
        page.unlink()
    if page.stem == "report":
        discard_summary(folder)
    if (folder / "figures").is_dir():
        with writing_into(folder, page.stem, prune=True, known=_listed(page)):
            pass


def _listed(page: Path) -> list[str]:
    """The figures of a report whose folder lists them in a manifest, as that of the first release does."""
    if page.stem != "report":
        return []
    manifest = page.parent / _MANIFEST
    stems = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
    return [_MANIFEST, *(f"figures/{stem}{suffix}" for stem in stems for suffix in _SUFFIXES)]


def _store(spec: FigureSpec, drawing: RenderedFigure, figures: Path) -> Picture:
    address = ""
    if drawing.png:
        (figures / f"{spec.stem}.png").write_bytes(drawing.png)
        (figures / f"{spec.stem}.svg").write_bytes(drawing.svg)
        names = list(drawing.numbers[0])
        write_rows(figures / f"{spec.stem}.csv", [names, *(row.values() for row in drawing.numbers)])
        form, image = ("svg+xml", drawing.svg) if len(drawing.svg) < _LARGEST_SVG else ("png", drawing.png)
        address = f"data:image/{form};base64,{base64.b64encode(image).decode()}"
    return Picture(spec.stem, spec.title, spec.caption, address, drawing.inches, drawing.problems)
