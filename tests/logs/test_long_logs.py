"""A long log is read a column at a time, to the same result as row by row."""

import warnings

import numpy as np
import pandas as pd
import pytest

import thermoforge as tf
from thermoforge.logs import reading

ROWS = 2600
WHEN = pd.date_range("2024-02-28 22:47:13", periods=ROWS, freq="61250ms")
CORE = (20 + 0.37 * np.arange(ROWS)).round(2)
SECONDS = 61.25 * np.arange(ROWS)


def table(times, line="{},{},on", header="Time,Core (degC),Burner"):
    return [header, *(line.format(*row) for row in zip(times, CORE, strict=True))]


def changed(lines, row, text):
    return [*lines[:row], text, *lines[row + 1 :]]


ISO = table(WHEN.strftime("%Y-%m-%d %H:%M:%S.%f"))
ELAPSED = table(SECONDS, header="Time (s),Core (degC),Burner")
GERMAN = table(WHEN.strftime("%d.%m.%Y;%H:%M:%S.%f"), "{};{};", "Datum;Zeit;Core (degC);")
REGULAR = {
    "iso": ISO,
    "elapsed, with a footer": ["Trial 7", "", *ELAPSED, "End of log", ""],
    "decimal commas": [line[:11] + line[11:].replace(".", ",") for line in GERMAN],
    "quoted, with AM and PM": table(WHEN.strftime("%m/%d/%Y %I:%M:%S.%f %p"), '"{}", "{}", on'),
    "a clock alone": table(WHEN.strftime("%H:%M:%S.%f")),
    "spaces": table(SECONDS, "  {}   {}", "Time(s) Core(degC)"),
    "a gap in the middle": changed(ELAPSED, 1301, f"{SECONDS[1300]},OPEN,on"),
}
IRREGULAR = {
    "a comment": changed(ISO, 1301, "# restarted"),
    "a cell too many": changed(ISO, 1301, ISO[1301] + ",7"),
    "no time": changed(ELAPSED, 1301, ",500.0,on"),
    "a word": changed(ELAPSED, 1301, f"{SECONDS[1300]},hot,on"),
    "infinity": changed(ELAPSED, 1301, f"{SECONDS[1300]},Infinity,on"),
    "a second too many": changed(ISO, 1301, ISO[1301][:17] + "75.000000,501.0,on"),
    "another decimal mark": changed(ELAPSED, 1301, f'{SECONDS[1300]},"501,5",on'),
}


def outcome(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            log = tf.read_log(path)
    except tf.CaseError as error:
        return str(error)
    return log.columns, log.units, log.notes, log.seconds.tobytes(), log.values.tobytes()


@pytest.mark.parametrize("name", REGULAR | IRREGULAR)
def test_both_ways_agree(name, tmp_path, monkeypatch):
    path = tmp_path / "log.csv"
    path.write_text("\r\n".join((REGULAR | IRREGULAR)[name]), newline="")
    read_bulk = reading.read_bulk
    bulks = []
    monkeypatch.setattr(reading, "read_bulk", lambda *a: bulks.append(read_bulk(*a)) or bulks[0])
    by_columns = outcome(path)
    monkeypatch.setattr(reading, "read_bulk", lambda *_: None)
    assert by_columns == outcome(path)
    if name in REGULAR:
        assert bulks[0]
        log = tf.read_log(path)
        assert log.seconds == pytest.approx(SECONDS, abs=1e-6)
        assert np.delete(log["Core"].m, 1300) == pytest.approx(np.delete(CORE, 1300), rel=1e-15)
