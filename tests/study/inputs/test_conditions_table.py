import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import pemfc_framework as pf
from pemfc_framework.study.inputs.conditions_table import read_conditions

NAMES = "file,label,current density,temperature,cathode humidity"
ROW = "a.csv,first,200,70,50"
KEYS = {
    "label": "first",
    "operation.current_density": "200 mA/cm2",
    "operation.temperature": "70 °C",
    "operation.cathode_humidity": "50 %",
}


@pytest.mark.parametrize(
    "lines",
    [
        [NAMES, ",,mA/cm²,°C,%", ROW],
        [NAMES, "-,-,[mA/cm2],(°C),[%]", ROW],
        ["Monday", "Units,,mA/cm2,°C,%", NAMES, ROW],
        [NAMES.replace("temperature", "temperature (°C)"), "unit,,mA/cm2,°C,%", ROW],
        [",,stack,stack,inlet", NAMES, "a.csv,first,200 mA/cm2,70 °C,50 %"],
    ],
)
def test_row_of_units(tmp_path, lines):
    (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    (row,) = read_conditions(tmp_path / "table.csv")
    assert (row.file, row.keys) == ("a.csv", KEYS)


def test_two_units_for_one_column_are_refused(tmp_path):
    (tmp_path / "table.csv").write_text("file,temperature (K)\n,degC\na.csv,70\n")
    with pytest.raises(pf.InputError, match="another unit, degC, in row 2"):
        read_conditions(tmp_path / "table.csv")


HEADER = ["file", "cathode humidity (%)"]


def humidities(path):
    return {row.file: row.keys.get("operation.cathode_humidity") for row in read_conditions(path)}


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, tmp_path, formula_result=None, calculated=False):
    """openpyxl stores no result for a formula, so one is put in as other writers would."""
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(tmp_path / "table.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if formula_result is not None:
                text = re.sub(r"<v ?/>|<v></v>", f"<v>{formula_result}</v>", text)
            target.writestr(name, text.replace('fullCalcOnLoad="1"', "") if calculated else text)
    return tmp_path / "table.xlsx"


def test_merged_cells_hold_for_their_whole_range(tmp_path):
    book = workbook(["file", "cathode humidity"], [None, "%"], ["a", 50], ["b"], ["c", 80])
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("B3:B4")
    assert humidities(saved(book, tmp_path)) == {"a": "50 %", "b": "50 %", "c": "80 %"}


def test_a_gap_in_a_condition_is_named(tmp_path):
    (tmp_path / "table.csv").write_text("file,cathode humidity (%)\na,50\nb,\n")
    with pytest.warns(pf.PemfcWarning, match="cathode_humidity is empty in row 3"):
        read_conditions(tmp_path / "table.csv")


def test_a_formula_counts_only_with_its_value(tmp_path):
    book = workbook(HEADER, ["a", "=25*2"])
    for placeholder in (None, 0):
        with pytest.raises(pf.InputError, match="no value is stored for the formula in B2"):
            read_conditions(saved(book, tmp_path, placeholder))
    assert humidities(saved(book, tmp_path, 50)) == {"a": "50 %"}
    assert humidities(saved(book, tmp_path, 0, calculated=True)) == {"a": "0 %"}
    with pytest.raises(pf.InputError, match="formula in Sheet!C2"):
        pf.read(saved(workbook(["f", "re", "im"], [10, 1, "=-B2"]), tmp_path))


def test_what_is_hidden_is_not_read(tmp_path):
    book = workbook(HEADER, ["a", 100])
    new = book.create_sheet("new")
    for row in (HEADER, ["a", 50], ["old", 10]):
        new.append(row)
    with pytest.warns(pf.PemfcWarning, match="not from 'new'"):
        assert humidities(saved(book, tmp_path)) == {"a": "100 %"}
    book.active, book["Sheet"].sheet_state, new.row_dimensions[3].hidden = new, "hidden", True
    with pytest.warns(pf.PemfcWarning, match="left out: row 3"):
        assert humidities(saved(book, tmp_path)) == {"a": "50 %"}
    new.column_dimensions["B"].hidden = True
    with pytest.raises(pf.InputError, match=r"column B .* is hidden"):
        read_conditions(saved(book, tmp_path))
    new["A1"] = "notes"
    with pytest.raises(pf.InputError, match="only the hidden sheet"):
        read_conditions(saved(book, tmp_path))


def ods_row(*values, attributes=""):
    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if "=" in value:
            return f"<table:table-cell {value}/>"
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    return f"<table:table-row {attributes}>{''.join(map(cell, values))}</table:table-row>"


def write_ods(path, *rows, hidden=""):
    style = '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
    old = f'<table:table table:name="old" table:style-name="h">{hidden}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        table = f'<table:table table:name="s">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:body>{style}{old}{table}</office:body>")
    return path


def test_open_document_workbooks(tmp_path):
    half = 'office:value-type="percentage" office:value="0.5" table:number-rows-spanned="2"'
    padding = ods_row(
        'table:number-columns-repeated="16384"', attributes='table:number-rows-repeated="1048570"'
    )
    rows = ods_row(*HEADER), ods_row("a", half), ods_row("b<text:s/>c"), padding
    path = write_ods(tmp_path / "a.ods", *rows, hidden=ods_row(*HEADER) + ods_row("a", 100))
    assert humidities(path) == {"a": "50 %", "b c": "50 %"}
    with pytest.raises(pf.InputError, match="formula in B2"):
        read_conditions(write_ods(path, ods_row(*HEADER), ods_row("a", 'table:formula="of:=1"')))
    spectrum = pf.read(write_ods(path, ods_row("f", "re", "-im"), ods_row(10, 1, 0.5)))
    np.testing.assert_array_equal(spectrum.impedance.magnitude, [1 - 0.5j])


def test_far_or_repeated_cells_of_an_open_document_take_no_memory(tmp_path):
    table = ods_row("f", "re", "-im"), ods_row(10, 1, 0.5)
    gap = ods_row('table:style-name="x"', attributes='table:number-rows-repeated="1000000"')
    far = ods_row('table:number-columns-repeated="16000"', "far")
    assert len(pf.read(write_ods(tmp_path / "a.ods", *table, gap, far))) == 1
    ones = 'office:value="1" table:number-columns-repeated="16000"'
    with pytest.raises(pf.InputError, match="limit"):
        pf.read(write_ods(tmp_path / "a.ods", ods_row(ones, attributes='table:number-rows-repeated="90000"')))


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["Опыт 1", "сухой", "после 500 ч", "ЯЧЕЙКА №3", "Влажность 50 %, 80 °C", "до"]),
        ("gbk", ["样品一", "干燥", "老化后 500 h", "湿度50%", "电池A", "温度 80℃"]),
        ("cp932", ["試料1", "乾燥", "劣化後 500 h", "セルA", "湿度50%", "表示"]),
    ],
)
def test_labels_in_other_code_pages(tmp_path, encoding, labels):
    for label in labels:
        (tmp_path / "table.csv").write_bytes(f"file;label\na.csv;{label}\n".encode(encoding))
        with pytest.warns(pf.PemfcWarning, match="not UTF-8"):
            assert read_conditions(tmp_path / "table.csv")[0].keys["label"] == label


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", ["Größe 25 cm²", "après 80 °C", "à 5 µm – été", "Prüfung ±2 mV"])
def test_western_labels_need_no_word(tmp_path, label):
    (tmp_path / "table.csv").write_bytes(f"file;label\na.csv;{label}\n".encode("cp1252"))
    assert read_conditions(tmp_path / "table.csv")[0].keys["label"] == label
