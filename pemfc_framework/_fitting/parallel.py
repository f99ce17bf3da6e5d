"""Hand independent pieces of work to any ``concurrent.futures`` executor."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import cloudpickle

from .._cell.model import numerics

# Calls a function on each tuple of arguments, and returns the results in order.
Spread = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], list[Any]]


def serial(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    with numerics():
        return [function(*arguments) for arguments in calls]


def spread_over(executor: Executor | None) -> Spread:
    if executor is None:
        return serial

    def spread(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        if len(calls) == 1:
            return serial(function, calls)
        # cloudpickle carries classes from a notebook or a plain file, which a worker could not import.
        futures = [executor.submit(run_packed, cloudpickle.dumps((function, call))) for call in calls]
        try:
            return [pickle.loads(future.result()) for future in futures]
        finally:
            for future in futures:
                future.cancel()

    return spread


def run_packed(payload: bytes) -> bytes:
    function, arguments = pickle.loads(payload)
    return bytes(cloudpickle.dumps(serial(function, [arguments])[0]))
