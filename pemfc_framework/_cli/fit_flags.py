"""A flag for each field of FitOptions."""

import argparse
from typing import Any

from pemfc_framework.errors import InputError

from .options import add_text_flags

_LISTS = {
    "free": "the parameters to fit; the word default stands for the usual ones, nine in the standard cell",
    "fixed": "parameters to take out of the free ones",
    "shared": "parameters with one value for all spectra, or the word all",
    "pooled": "parameters that differ only a little within a cell; all (the default with auto) or none",
    "exclude": "the frequencies of single points to leave out, in Hz",
    "effects": "auto adds the effects that the data ask for (recommended); or names, such as anode,hydration",
}
_BY_PATH = {
    "bounds": ("PATH=LOW,HIGH", 'such as ccl.kinetics.slope="20 mV,60 mV"'),
    "start": ("PATH=VALUE", "a starting value"),
    "prior": ("PATH=VALUE,KIND=WIDTH", 'such as ccl.permeability="3e-14 cm^2,factor=3"; or with deviation='),
    "shared_by": ("PATH=CONDITION", 'one value for all spectra with the same condition, or the same "group"'),
}
_SINGLE = {
    "weighting": ("modulus|uniform", "how residuals are weighted (default: modulus)"),
    "loss": ("linear|soft_l1|cauchy", "least squares, or a robust loss (default: linear)"),
    "loss_scale": ("SHARE", 'the residual above which a robust loss counts a point less (default: "1 %%")'),
    "segment": ('"N of M"', "for local spectra, the segment, counted from the cathode inlet"),
    "curve_noise": ("VOLTAGE", 'the standard deviation of a polarisation curve (default: "3 mV")'),
    "voltammetry": ("on|off|CAPACITANCE", 'with auto, a prior from voltammograms, or from "47 mF/cm^2"'),
}


class _Window(argparse.Action):
    """Takes one word or two. Any that follow are files."""

    def __call__(self, _: object, namespace: argparse.Namespace, words: Any, __: object = None) -> None:
        count = 1 if words[0].lower() == "auto" else 2
        namespace.window = words[0] if count == 1 else words[:2]
        namespace.files = [*(getattr(namespace, "files", None) or ()), *words[count:]]


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fitting", "Each overrides the same key of a [fit] table.")
    for name, summary in _LISTS.items():
        group.add_argument(
            f"--{name}",
            action="append",
            metavar={"effects": "NAME,NAME", "exclude": "F,F"}.get(name, "PATH,PATH"),
            help=summary,
        )
    for name, (metavar, summary) in _BY_PATH.items():
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, action="append", metavar=metavar, help=f"{summary}; repeatable")
    group.add_argument(
        "--window",
        nargs="+",
        action=_Window,
        metavar=("auto|LOW", "HIGH"),
        help="the frequencies to use, in Hz; auto leaves out the ends that fail the Kramers-Kronig test",
    )
    group.add_argument(
        "--current-window",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the current densities to use of a polarisation curve, in A/cm²",
    )
    add_text_flags(group, _SINGLE)
    group.add_argument("--starts", type=int, metavar="N", help="how many starts to search from; 1 is local")
    group.add_argument("--seed", type=int, metavar="N", help="seeds the starts (default: 0)")
    group.add_argument(
        "--profile",
        nargs="?",
        const=True,
        metavar="PATH,PATH",
        help="profile-likelihood intervals for these parameters, or for all",
    )


def fit_options(arguments: argparse.Namespace) -> dict[str, object]:
    """The flags that were given, as a [fit] table."""
    names = [*_LISTS, *_BY_PATH, *_SINGLE, "window", "current_window", "starts", "seed", "profile"]
    table = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for name, value in table.items():
        if name in _LISTS:
            table[name] = ",".join(value)
        elif name in _BY_PATH:
            table[name] = dict(_setting(name, text) for text in value)
    return table


def _setting(name: str, text: str) -> tuple[str, object]:
    from pemfc_framework.cell.case.toml_file import parse_setting

    malformed = InputError(f"--{name.replace('_', '-')} takes {_BY_PATH[name][0]}, not {text!r}.")
    try:
        path, value = parse_setting(text)
    except InputError:
        raise malformed from None
    if name not in ("bounds", "prior") or isinstance(value, list | dict):
        return path, value
    pieces = [piece.strip() for piece in str(value).split(",")]
    if len(pieces) != 2:
        raise malformed
    if name == "bounds":
        return path, [piece or None for piece in pieces]
    kind, _, width = (part.strip() for part in pieces[1].partition("="))
    if kind not in ("factor", "deviation"):
        raise malformed
    return path, {"value": pieces[0], kind: width}
