"""Walk through the designs near the best one, so that the posterior can weigh each effect."""

from collections.abc import Iterable, Sequence

from ..parallel import Spread
from ..problem.problem import Problem
from ..settings import SETTINGS
from .race import finished, screened
from .solution import Solution, Status, ranked
from .starts import declared_starts


def with_designs(
    problem: Problem, solutions: Sequence[Solution], rounds: int, spread: Spread
) -> list[Solution]:
    """The solutions, with those of other designs, the best first. Hopeless designs are only screened."""
    found, centre = list(solutions), None
    optional: set[str] = set()  # the switches whose loss was seen to cost little
    for _ in range(rounds):
        if centre and found[0].is_at(centre):
            break
        centre = found[0]
        found = _tried(problem, centre, [{name} for name in problem.switches], found, spread)
        gains = {name: centre.score - _best_of(found, _toggled(centre, {name})) for name in problem.switches}
        optional |= {
            name for name in gains if name not in centre.off and gains[name] > -SETTINGS.design_window / 2
        }
        better = sorted((name for name in gains if gains[name] > 0), key=lambda name: -gains[name])
        found = _tried(
            problem, centre, [set(better[:count]) for count in range(2, len(better) + 1)], found, spread
        )
    # An effect that the best design needs, but a richer one did not, has a stand-in.
    best = found[0]
    needed = [name for name in sorted(optional) if name not in best.off]
    needed = [
        name
        for name in needed
        if _best_of(found, _toggled(best, {name})) > best.score + SETTINGS.design_window / 2
    ]
    swaps = [{name, other} for name in needed for other in sorted(optional) if other in best.off]
    return _tried(problem, best, swaps, found, spread)


def _toggled(solution: Solution, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(solution.off).symmetric_difference(names)))


def _best_of(found: Sequence[Solution], off: tuple[str, ...]) -> float:
    return min((each.score for each in found if each.off == off), default=float("inf"))


def _tried(
    problem: Problem, centre: Solution, changes: Sequence[set[str]], found: list[Solution], spread: Spread
) -> list[Solution]:
    """With the designs that differ from the centre by these switches. Each leaves from the centre."""
    starts, done = [], {each.off for each in found if each.status >= Status.FINISHED}
    for names in changes:
        if (off := _toggled(centre, names)) in done:
            continue
        start = Solution(centre.x, off, centre.variances, centre.offsets, starts=0)
        added = [path for name in names if name in centre.off for path in problem.switches[name].paths]
        others = declared_starts(problem, start, added)[:2] if added and len(names) == 1 else []
        starts += [start, *(start._replace(x=x) for x in others)]
    new = list(
        {each.off: each for each in ranked(screened(problem, starts, centre.x, spread))[::-1]}.values()
    )
    limit = min(each.score for each in (*found, *new)) + SETTINGS.design_window
    promising, hopeless = (
        [each for each in new if (each.score < limit) == wanted] for wanted in (True, False)
    )
    solutions = [*found, *finished(problem, promising, spread), *hopeless]
    return sorted(solutions, key=lambda each: (each.status < Status.FINISHED, each.score))
