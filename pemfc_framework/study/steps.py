"""Steps: calls that run on workers and are stored as they finish, so that a run can resume."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import cast

import attrs

from pemfc_framework.fitting.fit import fit_together
from pemfc_framework.fitting.parallel import Arguments, Spread
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.fitting.record import from_record, to_record
from pemfc_framework.fitting.result import FitResult
from pemfc_framework.fitting.search.solution import Solution

from .storage.store import discard_steps, read_records, write_records
from .workers.dispatch import Failure, for_each, with_spread
from .workers.pool import worker_count

Outcome = list[FitResult] | Failure
_CALLS_PER_WORKER = 8  # between two occasions to store; fewer would leave workers idle


class Step:
    """A call that gives fits. Its first argument is its tasks, and its file is named after all its inputs."""

    def __init__(
        self, function: Callable[..., list[FitResult]], arguments: Arguments, file: Path | None
    ) -> None:
        self.function, self.arguments, self.file = function, arguments, file

    def stored(self) -> list[FitResult] | None:
        """None if the file is absent or damaged, and the call must be made."""
        fits = read_records(self.file, lambda record: from_record(record, str(self.file)))
        return None if fits is None else [fit for fit in fits if isinstance(fit, FitResult)]

    def keep(self, outcome: Outcome) -> Outcome:
        if not isinstance(outcome, Failure):
            write_records(self.file, map(to_record, outcome))
        return outcome


def run_steps(steps: Mapping[int, Step], executor: Executor | None) -> Iterator[tuple[int, Outcome]]:
    """Each step on one worker. The outcomes come under their keys, as they finish."""
    calls = {key: (_completed, (*step.arguments, step.function)) for key, step in steps.items()}
    with contextlib.closing(for_each(calls, executor)) as finishing:
        yield from ((key, steps[key].keep(outcome)) for key, outcome in finishing)


def run_divided(step: Step, executor: Executor | None) -> Outcome:
    """One large problem on all the workers. Its own steps are stored too, until it is finished."""
    folder = step.file and step.file.with_suffix("")
    chunk = _CALLS_PER_WORKER * ((executor and worker_count(executor)) or 1)
    outcome = step.keep(with_spread(_fit_in_steps, (*step.arguments, folder, chunk), executor))
    if not isinstance(outcome, Failure):
        discard_steps(folder)
    return outcome


def _completed(*arguments: object) -> list[FitResult]:
    """Call the last argument on the others, and work out here what each result would otherwise put off."""
    fits = cast("Callable[..., list[FitResult]]", arguments[-1])(*arguments[:-1])
    return [attrs.evolve(fit, measured=fit.measured) for fit in fits]


def _fit_in_steps(tasks: Sequence[Task], folder: Path | None, chunk: int, spread: Spread) -> list[FitResult]:
    """A search makes the same calls every time, so each is known by its number."""
    numbers = itertools.count()

    def storing(function: Callable[..., object], calls: Sequence[Arguments]) -> list[list[Solution] | None]:
        files = [folder and folder / f"{next(numbers)}.json" for _ in calls]
        results = [read_records(file, Solution.from_record) for file in files]
        left = [index for index, result in enumerate(results) if result is None]
        for batch in (left[first : first + chunk] for first in range(0, len(left), chunk)):
            for index, solutions in zip(
                batch, spread(function, [calls[index] for index in batch]), strict=True
            ):
                write_records(files[index], (each.record() for each in solutions))
                results[index] = solutions
        return results

    return fit_together(tasks, storing)
