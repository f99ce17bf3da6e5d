"""Fit a study."""

import contextlib
from concurrent.futures import Executor
from pathlib import Path

from pemfc_framework._files import locked
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.typing import PathLike

from .execution import execute
from .plan import Item, plan
from .progress import Progress
from .results import StudyResult, history_of, write_results
from .run import Run
from .storage.folder import continues, refuse_other_results
from .storage.store import Store
from .study import Study
from .workers.dispatch import spread_for
from .workers.launcher import launch


def fit_study(
    study: Study | PathLike,
    *,
    out: PathLike | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = True,
) -> StudyResult:
    """Fit every spectrum of a study. The results are the same for any number of workers.

    With neither ``executor`` nor ``jobs``, it uses the local cores, or all the ranks if mpiexec or srun
    started the script. Every rank must then make this call. Those with the same study and ``out`` work
    together, and each gets the results.

    Args:
        study: A `Study`, or a study file.
        out: A folder for results.json, results.csv and the report. Each fit is stored there as soon as it is
            finished, and a later call reuses those whose data, case, options and plugins are unchanged.
        executor: Any ``concurrent.futures`` executor to work on. It is left open.
        jobs: How many local processes to use instead. With 1, all runs in this process.
        overwrite: Whether to replace the results of other spectra in ``out``.
        report: Whether to write report.html and the figures.
        progress: Whether to show progress on stderr.

    Returns:
        The fits in input order, with a `FailedFit` for each spectrum that could not be read or fitted.

    Raises:
        InputError: The study has a mistake, no spectrum can be fitted, or ``out`` holds other results or
            is in use by another run.
    """
    folder = None if out is None else Path(out)

    def work(study: Study, pool: Executor | None) -> dict[str, StudyResult]:
        return {"": fit_planned(plan(study, pool), study, folder, pool, overwrite, report, progress)}

    return execute("fit_study", work, study, folder, executor, jobs)[""]


def fit_planned(
    items: list[Item],
    study: Study,
    folder: Path | None,
    executor: Executor | None,
    overwrite: bool,
    report: bool,
    shown: bool,
) -> StudyResult:
    file = study._file and study._file.resolve()
    origins = [item.origin._replace(file=item.origin.file and item.origin.file.resolve()) for item in items]
    with held(folder) as waited:
        if folder and not overwrite:
            refuse_other_results(folder, lambda stored: continues(stored, folder, origins, file))
        progress = Progress(len(items), shown)
        results = StudyResult(Run(items, Store(folder), executor, progress).fits())
        results._history = history_of(results, origins, file, study._against)
        if folder:
            if waited and not overwrite:
                refuse_other_results(folder, results._loses_nothing_of)
            if report:
                progress.say("Writing the results and the report.")
            cases = [item.task.case for item in items if isinstance(item.task, Task)]
            write_results(results, folder, report, spread_for(executor, cases), overwrite)
    return results


def held(folder: Path | None) -> contextlib.AbstractContextManager[bool]:
    """Keep other runs out. Ranks that each run one script with ``jobs`` take turns, and reuse the fits."""
    return locked(folder, wait=launch().size != 1) if folder else contextlib.nullcontext(False)
