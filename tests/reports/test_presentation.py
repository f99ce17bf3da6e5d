"""What is shown as a result, and what is said of effects, flags and series."""

import csv
import json
from pathlib import Path

import attrs
import pytest

import pemfc_framework as pf
from pemfc_framework.fitting.result import Design
from pemfc_framework.plots.arrangement import arrange
from pemfc_framework.reports import effects
from pemfc_framework.reports.changes import changes
from pemfc_framework.reports.pages import report_html
from pemfc_framework.reports.terminal import print_summary
from pemfc_framework.reports.verdict import cautions, grade
from pemfc_framework.study.results import history_of, write_results
from pemfc_framework.study.storage.provenance import Origin

SLOPE = "ccl.tafel_slope"


def slope(value, reach=1, **fields):
    return {SLOPE: pf.Estimate(value, "mV/decade", (value - reach, value + reach), True, **fields)}


def page(fits, series=None):
    return report_html(fits, arrange(fits, series), {1: []})


def tagged(fits, values, groups=None):
    results = pf.StudyResult(fits)
    pairs = zip(values, groups or [None] * len(fits), strict=True)
    origins = [Origin(None, None, None, group, {"age": value} if value else {}) for value, group in pairs]
    results._history = history_of(fits, origins, against="age")
    return results


def test_a_poor_fit_shows_no_value_as_a_result(poor, variant, capsys, ax):
    bad = attrs.evolve(poor("bad", 0.4), quantities=slope(777))
    fits = [variant("a", 0.2), bad, variant("c", 0.8)]
    print_summary([bad])
    print_summary(fits)
    assert "777" not in capsys.readouterr().out + page(fits).partition('id="method"')[0]
    assert list(pf.StudyResult(fits).plot(SLOPE, ax).lines[0].get_xdata()) == pytest.approx([0.2, 0.8])
    with pytest.raises(pf.InputError, match="every fit is poor"):
        pf.StudyResult([bad]).plot(SLOPE, ax)


def test_a_flagged_value_is_marked_and_its_fit_is_not_good(variant, capsys, ax):
    fits = [variant("a", 0.2), variant("b", 0.4, estimates=slope(44, flag="outside the plausible range"))]
    print_summary(fits)
    assert [*map(grade, fits), grade(variant("c", systematic=True))] == ["good", "fair", "fair"]
    assert "44.0!" in capsys.readouterr().out and "44.0!" in page(fits)
    assert list(pf.StudyResult(fits).plot(SLOPE, ax).lines[-1].get_ydata()) == [44]


def test_the_summary_leads_with_what_needs_no_thickness_and_has_what_was_freed(simulate_and_fit, capsys):
    fit = simulate_and_fit(pf.standard_cell(), free=["ccl.capacitance", "operation.stoichiometry"])
    print_summary([fit, fit])
    out = capsys.readouterr().out
    assert "C_A" in out and "λ_c" in out and "Voltage loss / mV" in out and "C_dl" not in out


def test_widening_is_said_once_and_only_where_it_was_done(fit, variant):
    wide = {path: attrs.evolve(each, noise_interval=(0, 0)) for path, each in fit.parameters.items()}
    fits = [
        variant(name, systematic=True, likely_effects=(name,), parameters=wide)
        for name in ("anode", "anode", "oxide")
    ]
    (said,) = cautions([*fits, fit])
    assert "in 3 of 4 spectra" in said and "widened" in said and "anode (2 of 4); oxide (1 of 4)" in said
    assert not cautions([variant("first release", systematic=True)] * 2)


def test_each_effect_is_compared_with_the_design_that_lacks_it(fit, ax):
    def design(names, rms, held=("membrane.wetting",), tied=False):
        values = {"parameters": {}, "quantities": {}, "chosen": rms == fit.rms}
        return Design(effects=names.split(), held=held, rms=rms, score=0, tied=tied, **values)

    tried = [design("anode hydration", fit.rms), design("anode oxide", 0.005, tied=True)]
    tried += [design("anode", 0.006, held=()), design("anode", 0.007), design("hydration", 0.011)]
    chosen = attrs.evolve(
        fit,
        case=fit.case.replace({"cell.effects": ["anode", "hydration"]}),
        designs=(*tried, design("", 0.02), design("", 0.014, held=())),
        without_effects=fit.spectrum,
    )
    said = " ".join(effects.sentences([chosen]) + effects.gains([chosen]))
    for words in (
        "Without anode, the rms would be 1.10 %",
        "Without hydration, the rms would be 0.70 %",
        "alone would leave 1.40 %",
        "them: anode + oxide",
    ):
        assert words in said
    assert "without hydration" in page([chosen]) and "Setzler" in page([chosen])
    assert "no effect chosen" in chosen.plot("nyquist", ax).get_legend_handles_labels()[1]


def test_notices_that_matter_reach_the_terminal_once(fit, capsys):
    notices = ("Skipped row 7: the impedance is zero.", "Not used: column 4 (time).")
    noted = attrs.evolve(fit, spectrum=attrs.evolve(fit.spectrum, notices=notices), notices=notices)
    print_summary([noted, noted])
    err = capsys.readouterr().err
    assert err.count("notice: Skipped row 7") == 1 and "Not used" not in err


@pytest.mark.parametrize(
    ("values", "places", "axis"),
    [
        (["2 h", "30 min", "1,5 h"], [0.5, 1.5, 2], "Age / h"),
        (["2025-03-01", "2025-02-27 12:00", ""], [0, 1.5], "Age / days from 2025-02-27"),
        (["13/04/2025", "03/04/2025", "01/05/2025"], [0, 10, 28], "Age / days from 2025-04-03"),
        (["03/04/2025", "04/04/2025", "05/04/2025"], [1, 2, 3], "Age"),
        (["0", "1,000", "30,000"], [1, 2, 3], "Age"),
        (["new", "$x^$", "old"], [1, 2, 3], "Age"),
    ],
)
def test_a_series_is_placed_by_number_date_or_else_order(variant, ax, values, places, axis):
    tagged([variant(label) for label in "abc"], values).plot(SLOPE, ax)
    ax.figure.draw_without_rendering()
    assert (list(ax.lines[0].get_xdata()), ax.get_xlabel()) == (pytest.approx(places), axis)


@pytest.mark.parametrize(
    ("values", "text", "exceeds"),
    [
        ([80, 81, 88], "+10.0 %", True),
        ([80, 81, 81.6], "+2.0 %", False),
        ([80, 100, 81], "+25.0 % from 0 h to 5 h", True),
    ],
)
def test_changes_are_judged_against_the_intervals(variant, values, text, exceeds):
    fits = [variant(str(index), estimates=slope(value)) for index, value in enumerate(values)]
    series = tagged(fits, ["0 h", "5 h", "9 h"])._series()
    assert changes(arrange(fits, series))[SLOPE] == {"": (text, exceeds)}
    assert ("<b>" + text in page(fits, series)) == exceeds


def test_each_group_is_a_series_of_its_own(variant):
    fits = [variant(label) for label in "abcd"]
    study = arrange(fits, tagged(fits, ["0", "100", "0", "120"], "AABB")._series())
    assert {c.name: [m.x for m in c.members] for c in study.curves} == {"A": [0, 100], "B": [0, 120]}


@pytest.mark.filterwarnings("error::pemfc_framework.PemfcWarning")
def test_a_study_keeps_what_it_plots_against(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("t5.csv", "t20.csv"):
        Path(name).touch()
    Path("list.csv").write_text("file;Run time (h)\nt5.csv;0,5\nt20.csv;12\n")
    listings = {
        "Run time": ({"conditions": "list.csv"}, ["0,5 h", "12 h"]),
        "hours": ({"file": "t{hours}.csv"}, ["5", "20"]),
        "cycles": ({"file": "t{n}.csv", "cycles": "{n}00"}, ["500", "2000"]),
    }
    for name, (entry, values) in listings.items():
        study = pf.Study([entry], against=name)
        assert [each.tags[study._against] for each in study._entries] == values
    Path("study.toml").write_text('[trends]\nagainst = "huors"\n[[spectra]]\nfile = "t{hours}.csv"')
    with pytest.raises(pf.InputError, match="Did you mean 'hours'"):
        pf.load_study("study.toml")
    assert pf.load_study("study.toml", against="hours")._against == "hours"


def test_stored_results_keep_the_series_the_flags_and_the_noise_intervals(variant, tmp_path, ax):
    doubtful = slope(44, 5, flag="on its lower bound", noise_interval=(43, 45))
    write_results(tagged([variant("a"), variant("b", estimates=doubtful)], ["7 h", "9 h"]), tmp_path, False)
    assert json.loads((tmp_path / "results.json").read_bytes())["against"] == "age"
    assert list(pf.load_results(tmp_path).plot(SLOPE, ax).lines[0].get_xdata()) == [7, 9]
    _, row = csv.DictReader((tmp_path / "results.csv").read_text("utf-8").splitlines())
    names = ("age (h)", "effects", f"{SLOPE} flag", f"{SLOPE} noise low (mV/decade)")
    assert [row[name] for name in names] == ["9", "", "on its lower bound", "43"]


def test_a_blocking_fit_stands_beside_others_without_their_values(simulate_and_fit, fit, capsys, ax):
    blocking = simulate_and_fit(pf.standard_cell(), pf.Operation(oxygen_fraction=0), "nitrogen")
    print_summary([blocking, fit])
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("1  nitrogen"))
    assert f"{blocking.quantities['ccl.area_capacitance'].value:.2f}"[:-2] in line
    assert "H₂/N₂" in page([blocking, fit])
    drawn = blocking.plot("nyquist", ax).lines[0].get_ydata()
    assert max(drawn) < 0.1 * max(-blocking.spectrum.impedance.m.imag)
