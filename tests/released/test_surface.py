"""The first promise: every name, argument, type name and flag of each release is still there."""

import inspect
import json
from inspect import Parameter
from pathlib import Path

import pytest
from released import surface

import pemfc_framework as pf
from pemfc_framework._cli.main import build_parser
from pemfc_framework.parts import registry

HERE = Path(__file__).parent
RELEASES = {"first": HERE / "surface.json", "second": HERE / "second" / "surface.json"}
BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
VALUES = {None: {1}, "?": {0, 1}, "+": {1, 2, 3}, "*": {0, 1, 2, 3}}  # argparse's nargs, as counts


def each(section):
    """Runs a test on each name of that section and on what was released under it, for every release."""
    return pytest.mark.parametrize(
        ("name", "released"),
        [
            pytest.param(name, released, id=f"{release}-{name}")
            for release, file in RELEASES.items()
            for name, released in json.loads(file.read_bytes())[section].items()
        ],
    )


def parsed(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None"))


def broken_calls(released, today):
    """Why a call that the released signature accepted would fail, or would mean something else."""
    old, new = list(released.parameters.values()), list(today.parameters.values())
    ordered = [p for p in old if p.kind in BY_POSITION]
    unnamed = [p for p in old if p.kind is p.POSITIONAL_ONLY]
    calls = [
        (ordered, [p for p in old if p.kind is p.KEYWORD_ONLY]),
        (unnamed, [p for p in old if p.kind in BY_NAME]),
    ]
    calls += [[[p for p in group if p.default is p.empty] for group in call] for call in calls]
    faults = []
    for by_position, by_name in calls:
        try:
            today.bind(*by_position, **{p.name: p for p in by_name})
        except TypeError as error:
            faults.append(str(error))
    for before, now in zip(ordered, (p for p in new if p.kind in BY_POSITION), strict=False):
        if before.kind in BY_NAME and before.name != now.name:
            faults.append(f"{now.name} has taken the place of {before.name}")
    if any(p.kind is p.VAR_KEYWORD for p in old) and not any(p.kind is p.VAR_KEYWORD for p in new):
        faults.append("further keywords are no longer taken")
    return faults


@pytest.mark.parametrize(
    "today",
    [
        "(a, *, c=1)",
        "(b, a=1, *, c=1)",
        "(a, b, *, c=1)",
        "(a, b=1)",
        "(a, /, b=1, *, c=1)",
        "(a, *, b=1, c=1)",
        "(a, b=1, *, c=1, d)",
        "(a, d=1, b=1, *, c=1)",
    ],
)
def test_a_breaking_change_is_noticed(today):
    assert broken_calls(parsed("(a, b=..., *, c=...)"), parsed(today))


def test_an_addition_is_allowed():
    assert not broken_calls(parsed("(a, b=..., *, c=...)"), parsed("(a=1, b=1, c=1, *, d=1)"))


@each("signatures")
def test_a_name_takes_its_released_arguments(name, released):
    today = surface.find(name)
    # A base class has no constructor of its own: its signature is that of the message that says so.
    if released not in (None, "(*positional, **values)"):
        assert broken_calls(parsed(released), inspect.signature(today)) == []


@each("bases")
def test_a_class_keeps_its_bases(name, released):
    assert [base for base in released if surface.find(base) not in surface.find(name).__mro__] == []


@each("members")
def test_a_class_keeps_its_members(name, released):
    cls = surface.find(name)
    for member, signature in released.items():
        assert member in dir(cls) or member in surface.fields(cls), member
        if signature:
            assert broken_calls(parsed(signature), inspect.signature(getattr(cls, member))) == [], member


@each("types")
def test_a_type_name_keeps_its_fields(name, released):
    for type_name, fields in released.items():
        cls = registry.find(getattr(pf, name), type_name, name)
        assert set(fields) <= set(inspect.signature(cls).parameters) & set(surface.fields(cls)), type_name


@each("commands")
def test_a_command_keeps_its_flags(name, released):
    today = surface.commands(build_parser(name))[name]
    assert set(released) <= set(today)
    for flag, now in today.items():
        before = released.get(flag)
        assert not now["required"] or (before and before["required"]), f"{flag} is now required"
        if before:
            counts = [VALUES.get(use["values"], {use["values"]}) for use in (before, now)]
            assert counts[0] <= counts[1], flag
            assert not now["choices"] or set() < set(before["choices"]) <= set(now["choices"]), flag


@each("plots")
def test_each_kind_of_plot_is_drawn_on_the_given_axes(name, released):
    from matplotlib.figure import Figure

    results = pf.load_results(HERE / "second" / "stored" / "joint")
    with_channel = pf.load_results(HERE.parent / "study" / "format_1" / "study_results")
    for kind in released:
        study = results if kind in ("polarisation", "resistances", "losses") else with_channel
        ax = Figure().subplots()
        assert (study[0] if name == "fit" else study).plot(kind, ax) is ax, kind
        assert ax.has_data(), kind
