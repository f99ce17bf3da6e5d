"""``pemfc simulate``: the spectrum and the steady state of a case, or its course in time."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from pemfc_framework._limits import MAX_REFINE
from pemfc_framework.errors import InputError, PemfcWarning

from . import options
from .case_options import add_case_options, case_from

if TYPE_CHECKING:
    from pemfc_framework.typing import Quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_options(parser)
    holds = "the folder for the tables and plots; an earlier simulation in it is replaced"
    options.add_folder_options(
        parser, holds, "files of the same names that no simulation wrote", required=True
    )
    options.add_frequency_option(parser)
    parser.add_argument(
        "--refine", type=int, default=1, metavar="K", help="multiply the nodes and the segments (default: 1)"
    )
    parser.add_argument(
        "--open-circuit-voltage",
        metavar="VOLTAGE",
        help='also compute the polarisation curve, from a voltage such as "1.18 V"',
    )
    parser.add_argument(
        "--perturbation",
        action="append",
        default=[],
        metavar="FREQUENCY",
        help="also compute the amplitudes across each layer at this frequency in Hz; repeatable",
    )
    parser.add_argument(
        "--inputs",
        type=Path,
        metavar="TABLE",
        help="compute a transient in place of the spectrum, from a table of inputs against time",
    )
    parser.add_argument("--no-plots", action="store_true", help="write the numbers only, which is quicker")


def run(arguments: argparse.Namespace) -> int:
    from pemfc_framework.reports.simulation.folder import write_folder
    from pemfc_framework.reports.simulation.simulation import simulate
    from pemfc_framework.reports.simulation.summary import summary, summary_text

    if not 1 <= arguments.refine <= MAX_REFINE:
        raise InputError(f"--refine must be from 1 to {MAX_REFINE}, not {arguments.refine}.")
    if arguments.out.is_file():
        raise InputError(f"--out must be a folder, but {arguments.out} is a file.")
    if arguments.inputs:
        return _run_in_time(arguments)
    simulation = simulate(
        case_from(arguments)[0],
        options.frequencies(arguments),
        refine=arguments.refine,
        open_circuit_voltage=_voltage(arguments.open_circuit_voltage),
        perturbed_at=[_hertz(text) for text in arguments.perturbation],
    )
    for text in simulation.warnings:
        print(f"warning: {text}", file=sys.stderr)
    write_folder(simulation, arguments.out, plots=not arguments.no_plots, overwrite=arguments.overwrite)
    print(summary_text(summary(simulation)))
    print(f"The simulated spectrum and steady state are in {arguments.out}.", file=sys.stderr)
    return 0


def _run_in_time(arguments: argparse.Namespace) -> int:
    from pemfc_framework.reports.simulation.transient import write_transient
    from pemfc_framework.study.inputs.time_table import read_inputs

    if arguments.perturbation:
        raise InputError("--perturbation belongs to a spectrum, and --inputs to a transient. Give one.")
    case, (times, inputs) = case_from(arguments)[0], read_inputs(arguments.inputs)
    if (voltage := _voltage(arguments.open_circuit_voltage)) is not None:
        case = case.replace({"operation.open_circuit_voltage": voltage})
    with warnings.catch_warnings(action="ignore", category=PemfcWarning):
        transient = case.cell.transient(case.operation, times, inputs, refine=arguments.refine)
    for text in transient.warnings:
        print(f"warning: {text}", file=sys.stderr)
    write_transient(
        transient, case, arguments.out, plots=not arguments.no_plots, overwrite=arguments.overwrite
    )
    for index in (0, -1):
        time, current, loss = (
            each[index].m for each in (transient.time, transient.current_density, transient.voltage_loss)
        )
        print(f"at {time:g} s: {current:.4g} A/cm², voltage loss {loss:.4g} V")
    print(f"The simulated transient is in {arguments.out}.", file=sys.stderr)
    return 0


def _voltage(text: str | None) -> "Quantity | None":
    from pemfc_framework._units.parse import quantity

    voltage = None if text is None else quantity(text, "V", name="--open-circuit-voltage")
    if voltage is not None and voltage.magnitude <= 0:
        raise InputError(f"--open-circuit-voltage must be positive, not {text}.")
    return voltage


def _hertz(text: str) -> float:
    from pemfc_framework._units.parse import quantity

    given = quantity(text, name="--perturbation")
    hertz = quantity(given, "" if given.unitless else "Hz", name="--perturbation").magnitude
    if not 0 <= hertz <= 1e12:
        raise InputError(f"--perturbation must be from 0 to 1e12 Hz, not {text}.")
    return float(hertz)
