from pathlib import Path

import pytest

import pemfc_framework as pf
from pemfc_framework._parts import registry


@pytest.fixture(autouse=True)
def forget_new_parts():
    """Classes that a test defines must not be found by later tests."""
    registry.available(pf.Closure)
    before = dict(registry._classes)
    yield
    registry._classes.clear()
    registry._classes.update(before)


@pytest.fixture
def user_closures():
    return pf.load_plugin(Path(__file__).with_name("user_closures.py"))
