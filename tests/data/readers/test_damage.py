import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pemfc_framework as pf
from pemfc_framework import _limits

pytestmark = pytest.mark.filterwarnings("error")
DEBRIS = [b"", b"\n", b"\t", b",", b";", b'"', b"\0", b"\xff", b"-", b"nan", b"1e999", b"0", b"9" * 30, b"#"]


def reads_or_refuses(simulated, content):
    try:
        spectra = simulated.read_all(content)
    except pf.InputError as error:
        assert "run.dat: " in str(error)
        assert "\n" not in str(error)
        return []
    assert spectra
    assert all(
        (each.frequency.magnitude > 0).all() and np.isfinite(each.impedance.magnitude).all()
        for each in spectra
    )
    return spectra


@settings(max_examples=300)
@given(st.data())
def test_damage_escapes_only_as_our_own_error(simulated, data):
    content = simulated.files[data.draw(st.sampled_from(sorted(simulated.files)))]
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        debris = data.draw(st.sampled_from(DEBRIS) | st.binary(max_size=6))
        content = (
            content[:start] + debris + content[start + data.draw(st.sampled_from([0, len(debris), 40])) :]
        )
    reads_or_refuses(simulated, content)


@settings(max_examples=200)
@given(st.data())
def test_a_cut_file_never_gives_a_wrong_number(simulated, data):
    content = simulated.files[data.draw(st.sampled_from(sorted(simulated.files)))]
    for spectrum in reads_or_refuses(
        simulated, content[: data.draw(st.integers(len(content) // 2, len(content)))]
    ):
        simulated.assert_same(spectrum, simulated.f[: len(spectrum)], simulated.z[: len(spectrum)])


CELLS = st.sampled_from(
    ["f", "re", "im", "|Z|", "phase", "Hz", "cycle", "", "0", "1", "-2", "1,5", "1.000", "1e29", "#"]
)


@settings(max_examples=200)
@given(
    st.lists(st.lists(CELLS, max_size=5), max_size=8),
    st.sampled_from(",;\t "),
    st.sampled_from(["", "f re im\n"]),
)
def test_any_grid_of_cells(simulated, rows, separator, header):
    reads_or_refuses(simulated, header.replace(" ", separator) + "\n".join(map(separator.join, rows)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)), "unknown binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
        (b"Dear colleague,\nno data today.\n", "no rows of numbers"),
        (b"\n" * _limits.MAX_FILE_ROWS + b"1,2,3\n", "limit"),
        (b"f,re,im\n" + b"1,2,-3\n" * (_limits.MAX_POINTS + 1), "limit"),
        (b"1,2,3\n" * (_limits.MAX_TABLE_ROWS + 1), "500000 rows"),
        (b"1," * _limits.MAX_TABLE_COLUMNS + b"1", "16384 columns"),
    ],
    ids=range(8),
)
def test_refusal_names_the_cause(simulated, content, message):
    with pytest.raises(pf.InputError, match=message):
        simulated.read(content)


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(_limits.MAX_FILE_BYTES + 1)
    for name, message in [("large", "limit of 100 MB"), ("absent", "no such file"), (".", "folder")]:
        with pytest.raises(pf.InputError, match=message):
            pf.read(tmp_path / name)


def test_workbook_that_unpacks_too_large(simulated):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = _limits.MAX_UNPACKED_WORKBOOK_BYTES + 1
    with pytest.raises(pf.InputError, match="unpacks to more"):
        simulated.read(buffer.getvalue())
