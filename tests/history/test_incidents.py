from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from failoverlab.errors import InputError
from failoverlab.history.zones import parse_zone
from support.history import document, down, figures, save, up

EXPECTED = (2, 262.5, 2)


@pytest.mark.parametrize(
    "text",
    [
        "isp,start,end\nA,2024-03-02 23:00,2024-03-03 00:30\na,2024-03-13 23:00,2024-03-13 23:30",
        "Title\n\nISP;Began;Length (h)\nA;02.03.2024 23:00;1,5\nA;13.03.2024 23:00;0,5\nTotal;;2",
        "Carrier,Date,From,To\nA,3/2/2024,11:00 PM,12:30 AM\nA,3/13/2024,11 pm,11:30 pm",
        "provider\tstart\tdowntime\nA\t02/03/24 23:00\t1h 30m\nA\t13/03/24 23:00\t0:30",
        "start,duration_min\n2024-03-03T00:00+01:00,90\n13 Mar 2024 23:00,30\n13 Mar 2024 23:10,5",
    ],
)
def test_every_way_of_writing_a_table(tmp_path, text):
    assert figures(document(save(tmp_path / "t.txt", text))) == EXPECTED


@pytest.mark.parametrize("heading", ["Resolved date", "Date resolved", "Restored date"])
def test_an_end_has_the_day_of_its_own_date_column(tmp_path, heading):
    lines = f"Date,Start,{heading},Resolved", "2025-03-01,23:30,2025-03-03,00:30"
    assert figures(document(save(tmp_path / "t.csv", *lines))) == (1, 0, 25)


@pytest.mark.parametrize(("day", "hours"), [("2025-10-26", 0.5), ("2025-10-27", 23.5)])
def test_an_end_before_its_start_is_the_next_day_unless_the_clocks_went_back(tmp_path, day, hours):
    table = save(tmp_path / "t.csv", "Date,Start,End", f"{day},02:40,02:10")
    assert figures(document(table, zone=parse_zone("Europe/Berlin")))[2] == hours


def test_a_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Provider", "Start date", "Start time", "End", "Duration"])
    book.active.append(["A", date(2024, 3, 2), time(23), datetime(2024, 3, 3, 0, 30)])
    book.active.append(["A", date(2024, 3, 13), time(23), None, timedelta(minutes=30)])
    book.save(tmp_path / "t.xlsx")
    assert figures(document(tmp_path / "t.xlsx")) == EXPECTED


def test_ambiguous_dates_are_asked_about(tmp_path):
    path = save(tmp_path / "t.csv", "provider,start,duration", "A,01/02/2024 10:00,1h")
    with pytest.raises(InputError, match=r"line 2: in 01/02/2024.*--date-order"):
        document(path)
    assert document(path, date_order="mdy")["providers"][0]["since"].startswith("2024-01-02")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,2024-03-02 10:00,2024-03-01 10:00,", "before it starts"),
        ("A,2024-03-02 10:00,2024-03-02 11:00,3h", "60 min apart"),
        ("A,2024-03-02 10:00,,45", "no unit"),
        ("A,2024-03-02 10:00,,-1h", "negative"),
        ("A,2024-03-02 10:00,,1e30h", "limit of"),
        ("A,2024-03-02,2024-03-02,", "no time of day"),
        ("A,2024-02-30 10:00,,1h", "not a date"),
        ("A,2024-03-02 10:00,,\nA,2024-05-02 10:00,,1h", "line 2: it has no end"),
        ("A,2024-03-02,,1h\nA,2024-03-02,,2h", "second outage on one day"),
        (",2024-03-02 10:00,,1h", "provider is missing"),
        ("A,13/01/2024 10:00,01/14/2024 10:00,", "all one way"),
    ],
)
def test_a_doubtful_row_stops_the_reading(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        document(save(tmp_path / "t.csv", "provider,start,end,duration", row))


def test_an_empty_end_is_an_outage_still_open(tmp_path):
    rows = ["A,2024-03-01 00:00,2024-03-01 01:00", "A,2024-03-02 00:00,"]
    assert document(save(tmp_path / "t", "provider,start,end", *rows))["providers"][0]["still_down"]


def test_a_log_exported_as_csv_is_a_log(tmp_path):
    lines = [
        f"{line('2024-03-01 0' + hour + ':00:00')},edge" for line, hour in ((down, "1"), (up, "3"))
    ]
    assert figures(document(save(tmp_path / "t.csv", "time,host", *lines))) == (1, 0, 2)


CELLS = st.sampled_from(["", "A", "2024-03-02 10:00", "3/4/24", "11:00", "9" * 20, "1h", "45376"])


@given(st.lists(st.lists(CELLS | st.text(max_size=5), min_size=3, max_size=3), max_size=3))
def test_any_cells_give_sane_figures_or_an_input_error(tmp_path_factory, rows):
    lines = ["start,end,duration (h)", *map(",".join, rows)]
    with suppress(InputError):
        assert min(figures(document(save(tmp_path_factory.getbasetemp() / "t.csv", *lines)))) >= 0
