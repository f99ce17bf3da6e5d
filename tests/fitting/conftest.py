import importlib.util
from pathlib import Path

import pytest
from fitting.simulated import simulate


@pytest.fixture(scope="session")
def spectrum():
    """The standard cell at 0.6 A/cm², with 0.5 % noise."""
    return simulate()


@pytest.fixture(scope="session")
def benchmark_module():
    """Load a file of benchmarks/, so that a test and its benchmark share one method."""

    def load(name):
        file = Path(__file__).parents[2] / "benchmarks" / name
        spec = importlib.util.spec_from_file_location(f"benchmark_{file.stem}", file)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return load
