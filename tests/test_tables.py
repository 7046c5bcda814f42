import csv
import io
import zipfile
from contextlib import suppress
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from failoverlab.errors import InputError
from failoverlab.tables import MAX_BYTES, Row, heading_unit, read_numbers, read_table

COLUMNS = {"from": ("source",), "to": (), "delay": ("latency",)}
CELLS = [{"from": "Köln", "to": "B", "delay": "2"}, {"from": "B", "to": "C", "delay": ""}]


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, columns=COLUMNS, required=("from", "to"), **options)


def save(path, **sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        "from,to,delay\nKöln,B,2\nB,C\n",
        "sep=;\r\nLinks, 2024;;\r\n;;\r\nSOURCE; To ;Latency (ms)\r\nKöln;B;2\r\n;;\r\nB;C;\r\n",
        "to\tnote\tfrom\tdelay\nB\ta, b; c\tKöln\t2\nC\t\tB\t\n".encode("utf-16"),
        "from,to,delay\nKöln,B,2\nfrom,to,delay\n# spare\nB,C,\n".encode("utf-8-sig"),
    ],
)
def test_every_way_of_saving_gives_the_same_cells(tmp_path, content):
    assert [row.cells for row in read(tmp_path / "t.csv", content)] == CELLS


def test_a_header_may_be_optional(tmp_path):
    rows = read(tmp_path / "t.csv", "Köln;B;2\nB;C;\n", header_optional=True)
    assert [row.cells for row in rows] == CELLS
    assert rows[1].place.endswith("t.csv, line 2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no header row names the columns from, to"),
        ("from,to,to\nA,B,C\n", "two columns"),
        ("from,to,delay\nA,B,0,5\n", "line 2: 4 cells under 3 headings"),
        ('from,to\nA,"B\nC,D\n', "never closed"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv", content)


def test_a_workbook_gives_every_sheet_with_the_header(tmp_path):
    header = ["From", "To", "Delay [ms]"]
    first = [["Links"], [], header, [datetime(2024, 1, 2), date(2024, 1, 2), timedelta(hours=25)]]
    rows = read(save(tmp_path / "t.xlsx", a=first, notes=[["x"]], b=[header, ["A", "=A2", 0.5]]))
    assert [list(row.cells.values()) for row in rows] == [
        ["2024-01-02 00:00:00", "2024-01-02", "90000.0s"],
        ["A", "=uncalculated formula", "0.5"],
    ]
    assert rows[0].place.endswith("sheet a, row 4")
    assert heading_unit(rows[0].headings["delay"]) == "ms"


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb:
        bomb.writestr("xl/sharedStrings.xml", bytes(MAX_BYTES + 1))
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path / "t.xlsx")


def test_a_small_workbook_of_vast_extent_is_refused(tmp_path):
    with pytest.raises(InputError, match="cells, counting empty ones"):
        read(save(tmp_path / "t.xlsx", wide=[{"XFD": 1}] * 700))


def numbers(*texts):
    return read_numbers([Row("here", {"x": text}, {}) for text in texts], "x")


def test_the_column_settles_the_decimal_sign():
    assert numbers("1,234", "0,5", "1.234", "", "−1 000,5") == [1.234, 0.5, 1234, None, -1000.5]
    assert numbers("1,234", "0.5", "1.234", "1e-3") == [1234, 0.5, 1.234, 0.001]


@pytest.mark.parametrize("text", ["1,234", "nan", "inf", "1e999", "1.2.3", "1_0", "12 dB"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(InputError, match="here: x"):
        numbers(text)


@given(
    st.lists(st.lists(st.text('ab,;|"é', min_size=1), min_size=2, max_size=2), max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16", "utf-8-sig"]),
)
def test_what_csv_writes_is_read_back(tmp_path_factory, cells, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([["from", "to"], *cells])
    rows = read(tmp_path_factory.getbasetemp() / "t.csv", text.getvalue().encode(encoding))
    assert [list(row.cells.values()) for row in rows] == cells


@given(st.binary(max_size=60))
def test_any_bytes_give_rows_or_an_input_error(tmp_path_factory, noise):
    with suppress(InputError):
        rows = read(tmp_path_factory.getbasetemp() / "t.csv", b"from,to\n" + noise)
        assert all(set(row.cells) == {"from", "to"} for row in rows)
