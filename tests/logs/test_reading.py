import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thermoforge as tf

CLEAN = "Time (min),Core (°C),Gas (Nm3)\n0,20.5,7\n1,,8\n2,1020.25,9\n"


def read(tmp_path, text, saved_as="utf-8", **options):
    (path := tmp_path / "log.csv").write_bytes(text.encode(saved_as))
    return tf.read_log(path, **options)


def assert_clean(log):
    assert log.time.m_as("s") == pytest.approx([0, 60, 120], abs=1e-3)
    assert log["core"].m_as("degC") == pytest.approx([20.5, np.nan, 1020.25], nan_ok=True)


def timed(*times, name="Time"):
    return "".join(
        f"{time},{value}\n"
        for time, value in zip((name, *times), ("Core (°C)", 20.5, "-", 1020.25), strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper(),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("1020", "1,020"),
        "sep=;\nFurnace 3;trial\nStart time;10:00\nInterval;1\n;;\n"
        + CLEAN.replace(",", ";")
        + "End of log\n",
        'Time,Core\nmin,°C\n"0","20,5"\n"1","*OC*"\n"2","1 020,25"\n',
        "# Time [s]   Core [degF]\n  0  68.9\n 60  NaN\n120  1868.45\n",
        "No.,Time (s),Core (°C),State\n1,0,20.5,OK\n2,60,---,open\n3,120,1020.25,OK\n",
        "Time (min),Core (°C)\n2,1020.25\n1,\n0,20.5\n",
        timed("0:00:00", "0:01:00", "0:02:00"),
        timed("23:59:00", "00:00:00", "00:01:00"),
        timed("11:59 PM", "12:00 AM", "12:01 AM"),
        timed("00:00", "01:00", "02:00", name="Time (mm:ss)"),
        timed("2024-01-31T23:59:00Z", "2024-02-01T00:00:00Z", "2024-02-01T01:01:00+01:00"),
        timed("31.01.2024 23:59", "01.02.2024 00:00", "01.02.2024 00:01"),
        timed("1/31/24 23:59", "2/1/24 0:00", "2/1/24 0:01"),
        timed("31-Jan-2024 23:59", "1-Feb-2024 00:00", "1-Feb-2024 00:01"),
        timed(
            "01/02/2024,10:00:00", "01/02/2024,10:01:00", "01/02/2024,10:02:00", name="Date,Time"
        ),
    ],
)
def test_a_log_as_people_save_it_reads_as_the_clean_one(tmp_path, text):
    assert_clean(read(tmp_path, text))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp437", "mac_roman"]
)
def test_encodings(tmp_path, encoding):
    assert_clean(read(tmp_path, CLEAN, encoding))


def test_cyrillic_and_numbered_headers(tmp_path):
    log = read(tmp_path, "Время, мин;Центр, °С;#1 (°C)\n0;20,5;1\n1;30;2\n", "cp1251")
    assert (log.columns, log["Центр"].m_as("degC")[0], log.time[-1]) == (
        ("Центр", "#1"),
        20.5,
        tf.Q("1 min"),
    )


@pytest.mark.parametrize("start", [datetime.datetime(2024, 1, 31, 23, 59), datetime.timedelta(0)])
def test_a_workbook(tmp_path, start):
    book = openpyxl.Workbook()
    book.active.append(["Trial 7"])
    book.active.append(["Time", "Core (°C)"])
    for minute, value in enumerate([20.5, None, 1020.25]):
        book.active.append([start + datetime.timedelta(minutes=minute), value])
    book.save(tmp_path / "log.xlsx")
    assert_clean(tf.read_log(tmp_path / "log.xlsx"))


@pytest.mark.parametrize(
    ("text", "says", "options"),
    [
        (timed(0, 1, 2), "units=", {"units": {"Time": "min"}}),
        (
            "!t\tCore\n0\t20.5\n60\t-\n120\t1020.25\n",
            "units=",
            {"units": {"t": "s", "all": "degC"}},
        ),
        (timed("10:00", "10:01", "10:02"), "hours or minutes", {"units": {"Time": "h:mm"}}),
        (
            timed("01/02/2024 23:59", "02/02/2024 00:00", "02/02/2024 00:01"),
            "dates=",
            {"dates": "dmy"},
        ),
        ("Time (s);Core (°C)\n0;20,500\n60;oops\n120;1020,250\n", "gaps=", {"gaps": ["oops"]}),
        (CLEAN.replace("1,,", "1,9999.9,"), "gaps=", {"gaps": [9999.9]}),
        (CLEAN.partition("\n")[2], "columns=", {"columns": ["Time (min)", "Core (degC)", "Gas"]}),
    ],
)
def test_what_is_ambiguous_is_asked_for_by_name(tmp_path, text, says, options):
    with pytest.raises(tf.CaseError, match=says):
        read(tmp_path, text)["Core"]
    assert_clean(read(tmp_path, text, **options))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Time (s);Core (°C)\n0;20\n60;1,020\n", "decimal="),
        ("Time (s),Core (°C)\n0,20,5\n60,30,5\n", "line 2 has 3 cells"),
        (timed(0, 2, 1, name="Time (min)"), "line 4"),
        (CLEAN.replace("1,,", "x,5,"), "line 3"),
        ("", "no rows of data"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, says):
    with pytest.raises(tf.CaseError, match=says):
        read(tmp_path, text)


def test_a_column_drives_a_boundary(tmp_path):
    table = read(tmp_path, CLEAN).table("Core")
    result = tf.run(
        tf.Conduction(tf.Body(tf.Slab("0.1 m"), "45"), {"top": tf.Temperature(table)}, "1 min")
    )
    assert result["hottest"].m_as("degC") == pytest.approx((20.5 + 1020.25) / 2)


CELLS = [
    "0",
    "1",
    "2,5",
    "1e999",
    "12:30",
    "1:02:03",
    "2024-01-01",
    "01/02/03",
    "-",
    "Time (s)",
    "Date",
    "T (°C)",
    "x",
    '"',
    "\0",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
]


@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(CELLS), max_size=30).map(lambda parts: "".join(parts).encode()),
    st.booleans(),
)
def test_any_bytes_are_a_log_or_a_case_error(tmp_path_factory, raw, headed):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(CLEAN.encode() * headed + raw)
    try:
        assert (np.diff(tf.read_log(path).seconds) > 0).all()
    except tf.CaseError as error:
        assert "any.csv" in str(error)
