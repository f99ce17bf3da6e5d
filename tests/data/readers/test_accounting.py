"""Every row and column of numbers is read, or named in a notice."""

import io

import numpy as np
import pytest
from scipy.io import savemat

import pemfc_framework as pf

F = np.geomspace(1e4, 0.1, 21)
A, B, C = (0.01 + 2e-8j * np.pi * F + arc / (1 + 1j * F / 30) for arc in (0.02, 0.03, 0.045))
HEADER = "f (Hz),Zre (ohm),Zim (ohm)"


def table(header, *columns, separator=","):
    rows = (
        separator.join(f"{x:.9g}" if isinstance(x, float) else str(x) for x in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join([header, *rows, ""])


def parts(*spectra):
    return [part for z in spectra for part in (z.real, z.imag)]


def assert_read(simulated, content, *expected, unit="ohm", **options):
    spectra = simulated.read_all(content, **options)
    assert len(spectra) == len(expected)
    for spectrum, z in zip(spectra, expected, strict=True):
        simulated.assert_same(spectrum, F, z, unit)
    return " ".join(notice for spectrum in spectra for notice in spectrum.notices)


def summary(statistic):
    return ",".join(f"{statistic(each):.6g}" for each in (F, A.real, A.imag))


@pytest.mark.parametrize(
    "footer",
    [
        f"Mittelwert,{summary(np.mean)}",
        f"\nSpread:,{summary(np.ptp)}\nour best guess,{summary(np.median)}",
        f",{summary(np.sum)}",
        f",{summary(np.max)}\n,{summary(np.min)}\n,{summary(np.mean)}",
        f",{summary(np.std)},<- std dev",
    ],
)
def test_summary_rows(simulated, footer):
    text = table(f"n,{HEADER},note", range(21), F, *parts(A), [""] * 21) + footer + "\n"
    assert "a total or other summary" in assert_read(simulated, text, A)


def test_summary_row_above_the_data_and_after_each_table(simulated):
    first = (
        table(f"n,{HEADER}\nAverage,{summary(np.mean)}", range(21), F, *parts(A))
        + f"Total,{summary(np.sum)}\n"
    )
    assert_read(simulated, first + table(f"n,{HEADER}", range(21), F, *parts(B)), A, B)


def test_a_remark_on_a_point_does_not_remove_it(simulated):
    assert_read(
        simulated, table(f"cell,{HEADER},note", ["A"] + [""] * 20, F, *parts(A), [""] * 20 + ["noisy"]), A
    )


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("f,BOL Z',BOL -Z'',EOL Z',EOL -Z''", [F, *parts(A.conj(), B.conj())]),
        ("f,Zre_BOL_ohm,Zim_BOL_ohm,Zre_EOL_ohm,Zim_EOL_ohm", [F, *parts(A, B)]),
        ("f,Zre (Ohm) new,Zim (Ohm) new,Zre (Ohm) old,Zim (Ohm) old", [F, *parts(A, B)]),
        ("f,Zre (new) (Ohm),Zim (new) (Ohm),Zre (old) (Ohm),Zim (old) (Ohm)", [F, *parts(A, B)]),
        ("f,Zre 0.5 A/cm2 (Ohm),Zim 0.5 A/cm2 (Ohm),Zre 1 A/cm2 (Ohm),Zim 1 A/cm2 (Ohm)", [F, *parts(A, B)]),
        ("f,Cell 1: Re(Z)/Ohm,Cell 1: Im(Z)/Ohm,Cell 10: Re(Z)/Ohm,Cell 10: Im(Z)/Ohm", [F, *parts(A, B)]),
        ("f,Zre_A,Zim_A,Zre_B,Zim_B", [F, *parts(A, B)]),
        ("f,Z1_re,Z1_im,Z2_re,Z2_im", [F, *parts(A, B)]),
        ("f,Re_cell1,Im_cell1,Re_cell2,Im_cell2", [F, *parts(A, B)]),
        ("f,Zre a,Zre b,Zim a,Zim b", [F, A.real, B.real, A.imag, B.imag]),
        ("Freq BOL (Hz),Zre BOL,Zim BOL,Freq EOL (kHz),Zre EOL,Zim EOL", [F, *parts(A), F / 1e3, *parts(B)]),
        ("Zre,Zim,f (Hz),Zre,Zim,f (kHz)", [*parts(A), F, *parts(B), F / 1e3]),
        (f"{HEADER},f (Hz),|Z| (ohm),phase (deg)", [F, *parts(A), F, abs(B), np.angle(B, deg=True)]),
        (
            "f,|Z| a (ohm),phase a (rad),|Z| b (ohm),phase b (rad)",
            [F, abs(A), np.angle(A), abs(B), np.angle(B)],
        ),
        ("fresh,,,aged,,\nf,re,im,f,re,im", [F, *parts(A), F, *parts(B)]),
        ("", [F, *parts(A, B)]),
        ("", [range(21), F, *parts(A), range(21), F, *parts(B)]),
        ("f,Z_new,Z_old", [F, A, B]),
    ],
)
def test_side_by_side(simulated, header, columns):
    assert_read(simulated, table(header, *columns), A, B)


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("Zre (mOhm),Zim (mOhm)", parts(1000 * A)),
        ("Zre (ohm cm2),-Zim (ohm cm2)", parts(25 * A.conj())),
        ("|Z| (ohm),phase (deg)", [abs(A), np.angle(A, deg=True)]),
        ("Zre fit (ohm),Zim fit (ohm)", parts(B)),
        ("E real (V),E imag (V)", parts(B)),
        ("Re(Y)/Ohm-1,Im(Y)/Ohm-1", parts(1 / A)),
        ("T,p", [F * 0 + 80, F * 0 + 2]),
    ],
)
def test_other_columns_are_named(simulated, names, columns):
    notices = assert_read(simulated, table(f"{HEADER},{names}", F, *parts(A), *columns), A)
    assert f"Not used: columns 4 ({names.replace(',', ') and 5 (')})." in notices


def test_a_table_beside_and_below_another(simulated):
    left, right = table(HEADER, F, *parts(A)).split(), table("f,re,im", F, *parts(B)).split()
    left = ["f,re,im", *left[4:]]
    for shift in (1, 5, 30):
        rows = zip(left + [",,"] * shift, [",,"] * shift + right, strict=True)
        assert_read(simulated, "".join(f"{a},,{b}\n" for a, b in rows), A, B)


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("cell", [["top", "middle", "end"] * 21]),
        ("I (A)", [np.tile([5.0, 10, 50], 21) * (1 + 0.003 * np.sin(np.arange(63)))]),
        ("t,T,RH", [range(63), [60, 80, 80] * 21, [50, 50, 100] * 21]),
    ],
)
def test_long_table_sorted_by_frequency(simulated, names, labels):
    text = table(f"{names},{HEADER}", *labels, F.repeat(3), *parts(np.ravel([A, B, C], "F")))
    assert "told apart" in assert_read(simulated, text, A, B, C)


def test_a_skipped_row_does_not_renumber_the_sweeps(simulated):
    text = table(f"I (A),{HEADER}", [5, 10] * 21, [np.nan, *F.repeat(2)[1:]], *parts(np.ravel([A, B], "F")))
    assert [each.current.magnitude for each in simulated.read_all(text)] == [5, 10]


def test_a_change_of_range_does_not_split_a_sweep(simulated):
    z = 0.01 + 1 / (1j * F)
    assert_read(simulated, table(f"{HEADER},range", F, *parts(z), [1] * 10 + [2] * 9 + [3, 3]), z)
    assert_read(simulated, table(f"{HEADER},range", F, *parts(z), [1] * 9 + [2] * 5 + [3] * 5 + [4, 5]), z)


def test_mixed_rows_that_nothing_tells_apart_are_named(simulated):
    spectrum = simulated.read(table(HEADER, F.repeat(2), *parts(np.ravel([A, B], "F"))))
    assert "only 21 different frequencies" in spectrum.notices[-1]


@pytest.mark.parametrize(
    "header",
    [
        "kHz,mOhm,mOhm\nf,Zre,Zim",
        "Run 4,,\n[kHz],[mΩ],[mΩ]\nf,Zre,Zim",
        "f,Zre,Zim\nset,cell,cell\n,new,new\n(kHz),(mOhm),(mOhm)",
        "f,Zre,Zim\nkHz,mOhm,mOhm\n,new,new",
        "# f,Zre,Zim\n# kHz,mOhm,mOhm",
        "f.C[kHz],Z.Re.C[mOhm],Z.Im.C[mOhm]",
    ],
)
def test_units_in_any_header_row(simulated, header):
    assert_read(simulated, table(header, F / 1e3, *parts(1e3 * A)), A)


@pytest.mark.parametrize(
    "header", ["f.C[Hz]\tZ.Re.C[mOhm*cm2]\tZ.Im.C[mOhm*cm2]", "f Zre Zim\nHz mOhm cm2 mOhm cm2"]
)
def test_area_specific_headers(simulated, header):
    text = table(header, F, *parts(1e3 * A), separator=header[-17] if "\t" in header else " ")
    assert_read(simulated, text, A, unit="ohm*cm^2")


@pytest.mark.parametrize(
    ("footer", "flag"),
    [
        ("# Z in mΩ", "--unit"),
        ("Hz,mOhm,mOhm", "--unit"),
        ("Frequencies are in kHz.", "--frequency-unit"),
        ("Unit: Ohm*cm^2", "--unit"),
    ],
)
def test_a_unit_in_the_footer_stops_the_reading(simulated, footer, flag):
    with pytest.raises(pf.InputError, match=f"row 23 mentions .* Give {flag}"):
        simulated.read(table("f,Zre,Zim", F, *parts(A)) + footer + "\n")


@pytest.mark.parametrize(
    "name",
    ["log Zre (ohm)", "Zre x1000 (ohm)", "Zre (1/ohm)", "Zre (ohm) cm-2", "Zre (10^-3 ohm)", "Zre*A (ohm)"],
)
def test_a_scale_in_a_name_is_not_passed_over(simulated, name):
    with pytest.raises(pf.InputError):
        simulated.read(
            table(
                f"f,{name.replace('cm-2', '/cm2')},{name.replace('cm-2', '/cm2').replace('Zre', 'Zim')}",
                F,
                *parts(A),
            )
        )


def prefixed(values, unit):
    scales = [
        (1e3, "k")
        if abs(x) >= 1e3
        else (1, "")
        if abs(x) >= 1
        else (1e-3, "m")
        if abs(x) > 1e-3
        else (1e-6, "µ")
        for x in values
    ]
    return [
        f"{x / scale:.9g}{' ' * bool(unit)}{prefix}{unit}"
        for x, (scale, prefix) in zip(values, scales, strict=True)
    ]


@pytest.mark.parametrize("header", ["f,re,im", HEADER, ""])
@pytest.mark.parametrize("units", [("", "", ""), ("Hz", "Ω", "Ohm")])
@pytest.mark.parametrize("separator", ",; \t")
def test_prefixes_and_units_in_cells(simulated, header, units, separator):
    text = table(header.replace(",", separator), *map(prefixed, [F, *parts(A)], units), separator=separator)
    assert_read(simulated, text.replace(".", ",") if separator == ";" else text, A)


@pytest.mark.parametrize(
    "form", ["({0.real:.9e}{0.imag:+.9e}j)", "{0.real:.9f}{0.imag:+.12f}i", "{0.real:.9g} + {0.imag:.9g}i"]
)
@pytest.mark.parametrize("header", ["freq,Z (ohm)", "f,data", ""])
@pytest.mark.parametrize("separator", ", ")
def test_complex_column(simulated, form, header, separator):
    cells = [form.format(z).replace("+ -", "- ") for z in A]
    assert_read(simulated, table(header.replace(",", separator), F, cells, separator=separator), A)


def test_array_saved_by_numpy(simulated):
    buffer = io.BytesIO()
    np.savetxt(buffer, np.column_stack([F, A]))
    assert_read(simulated, buffer.getvalue(), A)


@pytest.mark.parametrize("header", [HEADER, "f,Zre,-Zim", ""])
def test_swapped_leads_in_a_table(simulated, header):
    text = table(header, F, *parts(-A.conj() if "-" in header else -A))
    with pytest.raises(pf.InputError, match=r"real part is negative.*--flip"):
        simulated.read(text)
    assert_read(simulated, text, A, flip=True)


def test_swapped_leads_in_polar_form(simulated):
    assert_read(simulated, table("f,|Z|,phase", F, abs(A), np.angle(-A, deg=True)), A, flip=True)


@pytest.mark.parametrize("rows", [[5], [19], [1, 2, 3], range(1, 20, 2), [13, 14, 15, 17, 18, 19]])
def test_lost_decimal_marks(simulated, rows):
    cells = [f"{f:.5g}".replace(".", "" if row in rows else ".") for row, f in enumerate(F)]
    with pytest.raises(pf.InputError, match=rf"frequencies in rows? {rows[0] + 2}\b.*decimal mark"):
        simulated.read(table(HEADER, cells, *parts(A)))


@pytest.mark.parametrize("title", ["\n", "Harmonics\n", "\nTHD\nfrq h2 h3 h4 h5\n"])
@pytest.mark.parametrize("lead", ["", "frq: "])
def test_a_longer_table_below(simulated, title, lead):
    text = table("f re im", F, *parts(A), separator=" ") + title + f"{lead}100 0.1 0.2 0.3 0.4\n" * 40
    text = text.replace(" ", "\t") if title == "\n" else text  # among spaces, a gap alone does not tell
    assert "rows 2" in assert_read(simulated, text, A)


@pytest.mark.parametrize(
    ("opening", "names", "separator"),
    [
        ("EC-Lab ASCII FILE;;\nNb header lines : 3;;", "freq/Hz;Re(Z)/Ohm;Im(Z)/Ohm", ";"),
        ("EC-Lab ASCII FILE\nNb header lines : 3", "freq/Hz\tRe(Z)/Ohm\tIm(Z)/Ohm", "\t"),
        ("EC-Lab ASCII FILE\nNb header lines : 3", "freq/Hz\tRe(Zce)/Ohm\tIm(Zce)/Ohm", "\t"),
        ('"ZView Calculated Data File"\n21', "Frequency,Zreal,Zimag", ","),
        ("ZPLOT2 ASCII", "Freq(Hz)\tZ'(a)\tZ''(b)\nEnd Comments", "\t"),
        ("EXPLAIN\nTAG\tEISPOT", "Freq\tZreal\tZimag\nHz\tohm\tohm", "\t"),
    ],
)
def test_the_table_reader_takes_over_from_an_instrument(simulated, opening, names, separator):
    text = table(f"{opening}\n{names}", F, *parts(A), separator=separator)
    assert "Read as a plain table" in assert_read(simulated, text, A)


def test_columns_mend_an_instrument_file(simulated):
    text = table("ZView Calculated Data File\na,b,c", F, *parts(A))
    with pytest.raises(pf.InputError, match="--columns"):
        simulated.read(text)
    assert_read(simulated, text, A, columns="frequency=1,real=2,imag=3")


def test_an_instrument_file_names_its_other_columns(simulated):
    assert "Not used: column 1 (Re(Zce)/Ohm)." in simulated.read(simulated.files["mpt"]).notices


def test_damage_that_would_crash_the_matlab_loader(simulated):
    buffer = io.BytesIO()
    savemat(buffer, {"f": F, "Z": A})
    content = bytearray(buffer.getvalue())
    content[content.index(F.tobytes()) - 8] = 14  # the type of the numbers
    with pytest.raises(pf.InputError, match="damaged"):
        simulated.read(bytes(content))


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), dtype=[(name, object) for name in fields])


def cell_array(*arrays):
    cells = np.empty(len(arrays), dtype=object)
    cells[:] = arrays
    return cells


def mat(variables):
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"f": F, "Z": A, "T": 80, "note": "simulated"}, [A]),
        ({"freq": F[:, None], "Z_mOhm": 1000 * A, "t": np.arange(500.0)}, [A]),
        ({"omega": 2 * np.pi * F, "impedance": A, "Y": 1 / A}, [A]),
        ({"frequency": F, "Zreal": A.real, "Zimag": A.imag}, [A]),
        ({"f": F, "Z": np.array([A, B, C])}, [A, B, C]),
        ({"data": np.column_stack([F, *parts(A)])}, [A]),
        ({"data": np.column_stack([F, A])}, [A]),
        ({"run": {"eis": {"f": F, "Z": A}}}, [A]),
        ({"eis": structs(f=[F, F], Z=[A, B], current=[5, 10])}, [A, B]),
        ({"f": F, "cells": structs(Z=[A, B], name=["a", "b"])}, [A, B]),
        ({"f": cell_array(F, F), "Z": cell_array(A, B)}, [A, B]),
    ],
)
def test_matlab(simulated, variables, expected):
    assert_read(simulated, mat(variables), *expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat({"Z": A}), "frequency"),
        (mat({"f": F, "Z": A})[:300], "truncated"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (mat({"a": 1}), "no sets"),
    ],
    ids=range(4),
)
def test_matlab_refusals(simulated, content, message):
    with pytest.raises(pf.InputError, match=message):
        simulated.read(content)


def test_a_struct_array_keeps_its_names_and_its_notices_come_once(simulated, pemfc):
    names = [f"cell {letter}" for letter in "abcdefgh"]
    extra = {"date": [f"day {n}" for n in range(8)], "log": [np.arange(50.0 + n) for n in range(8)]}
    path = simulated.write(mat({"eis": structs(f=[F] * 8, Z=[A] * 8, **extra, name=names)}))
    assert [each.label for each in pf.read_all(path)] == [f"run {name}" for name in names]
    assert pemfc("read", path)[2].count("notice") <= 4
