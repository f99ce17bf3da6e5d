"""Walk through the designs near the best one, so that the posterior can weigh each effect."""

from collections.abc import Iterable, Sequence

from ..parallel import Spread
from ..problem.problem import Problem
from ..settings import SETTINGS
from .race import finished, screened
from .solution import Solution, Status, ranked
from .starts import first_wave


def with_designs(
    problem: Problem, solutions: Sequence[Solution], starts: Sequence[Solution], spread: Spread
) -> list[Solution]:
    """The solutions, with those of other designs and of further starts, the best first."""
    found, centre = _tried(problem, starts, solutions, spread), None
    optional: set[str] = set()  # the switches whose loss was seen to cost little
    cheap = SETTINGS.design_window / 2
    for _ in range(SETTINGS.design_rounds):
        if centre and found[0].is_at(centre):
            break
        centre = found[0]
        found = _tried(problem, _starts(centre, [{name} for name in problem.switches], found), found, spread)
        gains = {name: centre.score - _best_of(found, _toggled(centre, {name})) for name in problem.switches}
        optional |= {name for name in gains if name not in centre.off and gains[name] > -cheap}
        better = sorted((name for name in gains if gains[name] > 0), key=lambda name: -gains[name])
        together = [set(better[:count]) for count in range(2, len(better) + 1)]
        found = _tried(problem, _starts(centre, together, found), found, spread)
    # An effect that the best design needs, but a richer one did not, has a stand-in.
    best = found[0]
    needed = [name for name in problem.switches if name not in best.off]
    needed = [name for name in needed if _best_of(found, _toggled(best, {name})) > best.score + cheap]
    swaps = [
        {name, other}
        for name in needed
        if name in optional
        for other in sorted(optional)
        if other in best.off
    ]
    found = _tried(problem, _starts(best, swaps, found), found, spread)
    # Or it may only be mending a wrong minimum, which a start from the data avoids.
    fresh = Solution(first_wave(problem, 2)[0], variances=best.variances, offsets=best.offsets, starts=0)
    starts = [fresh._replace(off=_toggled(best, {name})) for name in needed] * (
        len(needed) <= SETTINGS.most_restarted
    )
    found = _tried(problem, starts, found, spread, SETTINGS.finishing_steps)
    # The walk may have slid to another minimum, and compared its designs only there.
    leading = dict.fromkeys(each.off for each in found[: SETTINGS.most_revisited])
    starts = [solutions[0]._replace(off=off, starts=0) for off in leading if off != solutions[0].off]
    return _tried(problem, starts, found, spread, SETTINGS.screening_steps_with_priors)


def _toggled(solution: Solution, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(solution.off).symmetric_difference(names)))


def _best_of(found: Sequence[Solution], off: tuple[str, ...]) -> float:
    return min((each.score for each in found if each.off == off), default=float("inf"))


def _starts(centre: Solution, changes: Sequence[set[str]], found: Sequence[Solution]) -> list[Solution]:
    """From the centre, for each unfinished design that differs from it by one of these sets of switches."""
    starts, done = [], {each.off for each in found if each.status >= Status.FINISHED}
    for names in changes:
        if (off := _toggled(centre, names)) not in done:
            starts.append(Solution(centre.x, off, centre.variances, centre.offsets, starts=0))
    return starts


def _tried(
    problem: Problem, starts: Sequence[Solution], found: Sequence[Solution], spread: Spread, steps: int = 0
) -> list[Solution]:
    """With the best of these starts in each design. A hopeless one is only screened."""
    new = screened(problem, starts, found[0].x, steps or SETTINGS.design_steps, spread)
    new = list({each.off: each for each in ranked(new)[::-1]}.values())
    new = _elsewhere(new, found)
    limit = min(each.score for each in (*found, *new)) + SETTINGS.design_window
    promising, hopeless = (
        [each for each in new if (each.score < limit) == wanted] for wanted in (True, False)
    )
    solutions = [*found, *_elsewhere(finished(problem, promising, spread), found), *hopeless]
    return sorted(solutions, key=lambda each: (each.status < Status.FINISHED, each.score))


def _elsewhere(new: Sequence[Solution], found: Sequence[Solution]) -> list[Solution]:
    """Without those that are back at a finished solution, which would then have its weight twice."""
    ends = [each for each in found if each.status >= Status.FINISHED]
    return [each for each in new if not any(end.is_at(each) and end.score < each.score + 1 for end in ends)]
