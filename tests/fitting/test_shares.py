"""The intervals of the shares of a fit."""

import attrs
import numpy as np
from fitting.simulated import (
    CELL,
    CONDUCTIVITY,
    GDL,
    POINT,
    RESISTANCE,
    SLOPE,
    WATER,
    holds,
    local_fit,
    simulate,
)
from matplotlib.figure import Figure
from pytest import approx

import pemfc_framework as pf
from pemfc_framework.plots.breakdown import draw_bars


def test_a_fit_recovers_each_share(spectrum):
    fit, truth = local_fit(spectrum), CELL.solve(POINT).quantities
    for name in ("ohmic", "kinetic", "proton", "ccl_oxygen", "gdl_oxygen", "channel", "total"):
        assert holds(fit.quantities[f"resistance.{name}"], truth[f"resistance.{name}"].m)
    assert holds(fit.quantities["loss.gdl_oxygen"], truth["loss.gdl_oxygen"].m)
    for name, path, factor in (("resistance.kinetic", SLOPE, 1 / 0.6), ("loss.ohmic", RESISTANCE, 0.6)):
        assert fit.quantities[name].interval == approx(factor * np.array(fit.parameters[path].interval), 1e-5)
    assert not fit.quantities["loss.total"].determined
    assert "exchange current" in fit.quantities["loss.kinetic"].reason


def test_a_negative_share_and_a_zero_one():
    effects = {"cell.effects": "hydration", "cell.hydration.gain": 1}
    fit = local_fit(simulate(effects), [RESISTANCE, "cell.hydration.gain"], CELL.replace(effects))
    truth = CELL.replace(effects).solve(POINT).quantities["resistance.hydration"].m
    low, high = fit.quantities["resistance.hydration"].interval
    assert low < high < 0 and holds(fit.quantities["resistance.hydration"], truth)
    assert (fit.quantities["loss.hydration"].value, fit.quantities["loss.hydration"].method) == (0, "fixed")


def test_a_share_that_nothing_free_moves_is_fixed(spectrum):
    fit = local_fit(spectrum, [GDL, CONDUCTIVITY, "ccl.diffusivity.dry", *WATER])
    assert fit.quantities["resistance.kinetic"].method == fit.quantities["loss.ohmic"].method == "fixed"
    total = fit.cell.solve(fit.operation).quantities["resistance.total"].m
    assert fit.quantities["resistance.total"].value == approx(total, rel=1e-4)


def test_the_figures_show_the_shares(spectrum):
    level = "ccl.kinetics.exchange_current"
    fit = local_fit(spectrum, cell=CELL.replace({level: CELL[level]}))
    assert fit.quantities["loss.total"].determined
    curves = {line.get_label(): line.get_xydata() for line in fit.plot("processes", Figure().gca()).lines}
    assert list(curves)[2:] == ["ohmic", "proton", "kinetic", "CCL oxygen", "GDL oxygen", "channel"]
    assert curves["channel"][0, 0] == approx(fit.quantities["resistance.total"].value, rel=0.01)
    for kind, name in (("resistances", "resistance.total"), ("losses", "loss.total")):
        (bars,) = pf.StudyResult([fit, fit]).plot(kind, Figure().gca()).collections
        assert bars.get_paths()[-1].vertices[:, 1].max() == approx(fit.quantities[name].value)


def test_the_bars_mark_what_is_undetermined_or_flagged():
    sound, ax = pf.Estimate(1.0, "V", (0.9, 1.1), True), Figure().gca()
    doubtful = {
        "proton": attrs.evolve(sound, determined=False),
        "film": attrs.evolve(sound, flag="on a bound"),
    }
    draw_bars("loss", ["a", "b"], [{"ohmic": sound}, {"ohmic": sound} | doubtful], ax)
    striped = [patch.get_path().vertices[:4, 1] for patch in ax.patches]
    assert sorted((each.min(), each.max()) for each in striped) == [(1, 2), (2, 3)]
