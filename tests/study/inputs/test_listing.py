import contextlib
import warnings
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pemfc_framework as pf
from pemfc_framework.study.inputs.conditions_table import read_conditions
from pemfc_framework.study.inputs.patterns import fields_of
from pemfc_framework.study.plan import plan

CURRENT = "operation.current_density"
ENTRY = f'[[spectra]]\nfile = "data/j200.csv"\n{CURRENT} = "0.2 A/cm^2"\n'
CAMPAIGN = Path(__file__).parents[3] / "examples" / "campaign"


def tasks(study):
    return [item.task for item in plan(study if isinstance(study, pf.Study) else pf.load_study(study))]


def conditions(study):
    return [
        (task.spectrum.label, task.case[CURRENT].magnitude, task.case["operation.cathode_humidity"])
        for task in tasks(study)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "file,operation.current_density (mA/cm^2),operation.cathode_humidity\n"
        "j400.csv,400.5,0.5\nj200.csv,200,1\n",
        "\ufeffRig 2\r\n\r\nFile name;Current density [A/cm²];Cathode humidity / %\r\n"
        "j400.csv;0,4005;50\r\n;;\r\nj200.csv;0,2;\r\n",
        "current_density\tfile\tcathode_humidity\n400,5 mA/cm2\tj400.csv\t50 %\n0,2 A/cm2\tj200.csv\t100%",
    ],
)
def test_a_conditions_table_lists_files_beside_it(lab, text):
    lab.write("data/conditions.csv", text)
    assert conditions(lab.study('[[spectra]]\nconditions = "data/conditions.csv"')) == [
        ("j400", pytest.approx(0.4005), 0.5),
        ("j200", pytest.approx(0.2), 1),
    ]


@pytest.mark.parametrize("row", ["0.5;150,000", "0,5;150.000"])
def test_another_column_settles_a_thousands_separator(lab, row):
    (found,) = read_conditions(lab.write("c.csv", f"file;current density (A/cm2);pressure (Pa)\na.csv;{row}"))
    assert found.keys == {CURRENT: "0.5 A/cm2", "operation.pressure": "150000 Pa"}


def test_a_workbook_cell_shown_as_a_percentage_is_one(lab):
    book = openpyxl.Workbook()
    book.active.append(["file", "current density (mA/cm2)", "cathode humidity (%)", "hours"])
    book.active.append(["j1000", 1000, 0.5, 515])
    book.active["C2"].number_format = "0%"
    book.save("conditions.xlsx")
    study = pf.Study([{"file": "data/j1*.csv", "conditions": "conditions.xlsx", "label": "{hours} h"}])
    assert conditions(study) == [("515 h", 1, 0.5)]


def test_columns_and_rows_that_do_nothing_are_named(lab):
    lab.write("conditions.csv", "file,current density (A/cm2),RH\nj1000.csv,1,50\nj1200.csv,1.2,50\n")
    with pytest.warns(pf.PemfcWarning) as caught:
        pf.Study([{"file": "data/j1*.csv", "conditions": "conditions.csv"}])
    assert "j1200.csv" in str(caught[0].message) and "not used: rh" in str(caught[1].message)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("name,current density\nj1000.csv,1", "no column is named file"),
        ("file,current density\nj1000.csv,1", "row 2: operation.current_density"),
        ("file,current density (A/cm2)\nj1000.csv,0,5", "row 2 has more values"),
        ('file,current density (mA/cm2)\nj1000.csv,"1,000"\nj1000.csv,200', "row 2: '1,000'"),
        ("file;pressure (Pa)\nj1000.csv;150,000", "thousands separator"),
        ("file;pressure (Pa)\nj1000.csv;150.000", "thousands separator"),
        ("file,current density (A/cm2)\nj200.csv,1", "has no row for"),
        ("file,current density (A/cm2)\n,1", "row 2 names no file"),
        ("file,temperature (K),operation.temperature (K)\nj1000.csv,300,350", "twice"),
    ],
)
def test_a_mistake_in_a_conditions_table_is_named(lab, text, complaint):
    lab.write("conditions.csv", text)
    with pytest.raises(pf.InputError, match=complaint) as caught:
        tasks(pf.Study([{"file": "data/j1*.csv", "conditions": "conditions.csv"}]))
    assert "conditions.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("spectra", "complaint"),
    [
        (ENTRY + ENTRY + 'lable = "a"', r"entry 2.*Did you mean 'label'"),
        (ENTRY + 'temperature = "300 K"', "Did you mean 'operation.temperature'"),
        (ENTRY + "operation.pressure = 2", "entry 1.*operation.pressure"),
        (ENTRY + "fit.strats = 2", "Did you mean 'starts'"),
        (ENTRY + 'sign = "up"', "sign = 'up'"),
        ('[[spectra]]\nfiles = "data/*.csv"', "Did you mean 'file'"),
        ("[[spectra]]\nfile = 3", "file must be one name"),
        ('[[spectra]]\nfile = "data/j{current}.csv"\nlabel = "{curent}"', "Did you mean 'current'"),
        ('[[spectra]]\nfile = "data/{a}{b}.csv"', "in two ways"),
        ('[read]\nunits = "ohm"\n' + ENTRY, "Did you mean 'unit'"),
    ],
)
def test_a_mistake_in_a_study_is_named(lab, spectra, complaint):
    with pytest.raises(pf.InputError, match=complaint) as caught:
        tasks(lab.study(spectra))
    assert "study.toml" in str(caught.value)


def test_an_entry_adds_its_own_options_to_those_of_the_study(lab):
    fit = 'bounds.ccl.capacitance = ["5 F/cm^3", "50 F/cm^3"]\n[read]\nunit = "mohm*cm^2"\n'
    own = (
        'unit = "ohm*cm^2"\ncolumns = {frequency = 1, real = 2, imag = 3}\nfit.window = [1, 1000]\n'
        'fit.bounds."cell.hf_resistance" = ["1 mohm*cm^2", "1 ohm*cm^2"]\n'
        'fit.prior.ccl.capacitance = {value = "20 F/cm^3", factor = 2}\n'
    )
    plain, changed = tasks(lab.study(ENTRY + ENTRY + own, fit))
    assert (
        set(changed.options.bounds) == {"ccl.capacitance", "cell.hf_resistance"} > set(plain.options.bounds)
    )
    assert plain.used.all() and not changed.used.all() and any(v.prior for v in changed.parameters)
    assert changed.spectrum.impedance.magnitude == pytest.approx(1000 * plain.spectrum.impedance.magnitude)


def test_sweeps_and_namesakes_get_labels_of_their_own(lab, tables):
    lab.write("more/j200.csv", tables[200])
    lab.write("two.csv", tables[200] + tables[400].partition("\n")[2])
    spectra = ["data/j200.csv", "more", "two.csv", {"file": "two.csv", "label": "B"}]
    spectra += [{"file": "two.csv", "sweep": sweep, "label": "C"} for sweep in (2, 1)]
    found = tasks(pf.Study(spectra, pf.Case().replace({CURRENT: "0.2 A/cm^2"})))
    labels = ["data/j200", "more/j200", "two sweep 1", "two sweep 2", "B sweep 1", "B sweep 2", "C", "C (2)"]
    assert [task.spectrum.label for task in found] == labels
    assert (found[6].spectrum.impedance == pf.read("data/j400.csv").impedance).all()


def test_a_deep_pattern_passes_over_earlier_results_and_hidden_files(lab):
    for name in ("out/results.json", "out/results.csv", "out/figures/1-bode.csv", "data/._j200.csv"):
        lab.write(name, "")
    study = pf.Study([{"file": "**/*.csv", CURRENT: "1 A/cm^2"}])
    assert [label for label, *_ in conditions(study)] == ["j200", "j400", "j600", "j1000"]


def test_a_file_whose_name_looks_like_a_pattern_is_that_file(lab, tables):
    lab.write("a[1]{b}.csv", tables[200])
    assert conditions(pf.Study([{"file": "a[1]{b}.csv", CURRENT: "1 A/cm^2"}])) == [("a[1]{b}", 1, 1)]


def test_the_campaign_has_the_conditions_of_the_paper():
    found = tasks(CAMPAIGN / "study.toml")
    points = [(t.case.operation.cathode_humidity, round(t.case[CURRENT].magnitude, 9)) for t in found]
    assert points == [(rh, j) for rh in (0.32, 0.5, 1) for j in (0.1, 0.2, 0.4, 0.6, 0.8, 1)]
    assert [t.case.operation.effective_stoichiometry for t in found[:3]] == pytest.approx([4, 2, 2])
    assert all(len(t.spectrum) == 96 and "Simulated" in t.spectrum.label for t in found)


@given(st.text("ab1.-+([", min_size=1, max_size=6), st.text("ab1.-+([", min_size=1, max_size=6))
def test_fields_are_read_back_from_a_name(first, second):
    assert fields_of("(x)/{a}_{b}.csv", f"(x)/{first}_{second}.csv") == {"a": first, "b": second}


@given(st.text("ab{}*?/[]\\.²", max_size=12), st.text("ab/.", max_size=8))
def test_any_pattern_gives_pieces_of_the_name_or_our_error(pattern, name):
    with contextlib.suppress(pf.InputError):
        assert all(text in name for text in (fields_of(pattern, name) or {}).values())


@given(body=st.text('file.ab,;\t"\n\r 019e-%()/\0', max_size=60))
def test_any_table_gives_rows_with_files_or_our_error(tmp_path_factory, body):
    table = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    table.write_text(f"file,temperature (K){body}", encoding="utf-8")
    with contextlib.suppress(pf.InputError):
        assert all(row.file for row in read_conditions(table))


KEYS = [
    "label",
    "group",
    "sweep",
    "unit",
    "columns",
    "fit",
    "read",
    "fit.start",
    "fit.prior.a",
    "ccl",
    "file",
]
VALUES = st.recursive(
    st.integers(-1, 2) | st.booleans() | st.text("a1{}", max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["a", "value"]), inner),
    max_leaves=3,
)


@given(keys=st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_entry_gives_a_plan_or_our_error(keys):
    entry = {"file": CAMPAIGN / "spectra/simulated_rh50_600.csv", CURRENT: "0.6 A/cm^2"}
    with contextlib.suppress(pf.InputError), warnings.catch_warnings(action="ignore"):
        assert len(tasks(pf.Study([entry | keys]))) == 1
