"""``thermoforge reproduce`` on a user's own file."""

import json
import shutil

import pytest
from support.helpers import ROOT
from typer.testing import CliRunner

from thermoforge.cli.commands import app

TABLE = """
import thermoforge as tf

PUBLISHED = {row: {"time": time, "end": 500} for row, time in [(1, 2.0), (2, 8), (3, 30)]}
UNITS = {"time": "h", "end": "°C"}
FITTED = {"factor": (100, 10, 1000, "Minutes for the first row")}
FITTED_ON = [(1, "time")]


def compute(row, factor):
    print("working")
    return {"time": tf.Q(factor * row**2, "min"), "end": tf.Q(778.15, "K")}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *arguments])


def test_a_table_needs_only_its_figures_and_a_function(tmp_path):
    (tmp_path / "mine.py").write_text(TABLE, "utf-8")
    records = json.loads(reproduce("mine.py", "--json", "--refit").stdout)
    assert [each["computed"] for each in records] == pytest.approx(
        [2, 505, 8, 505, 18, 505], rel=0.02
    )
    assert [each["verdict"] == "met" for each in records] == [True] * 4 + [False, True]
    assert records[1]["unit"] == "degC"
    assert (tmp_path / "results/mine/report.html").exists()


def test_an_edited_copy_is_used_in_place_of_the_shipped_table(tmp_path):
    shutil.copy(ROOT / "cases/published/antonov_1.py", tmp_path)
    with (tmp_path / "antonov_1.py").open("a") as file:
        file.write("compute = lambda row, **fit: dict.fromkeys(UNITS, 7.0)\ndel judge\n")
    done = reproduce("antonov_1", "--json")
    assert {record["computed"] for record in json.loads(done.stdout)} == {7}
    assert "Using your antonov_1.py" in done.stderr


def test_the_warnings_of_its_runs_are_shown(tmp_path):
    warns = 'import warnings; warnings.warn(f"Row {row} is too hot.", tf.ModelWarning)'
    (tmp_path / "mine.py").write_text(TABLE.replace('print("working")', warns), "utf-8")
    assert reproduce("mine").output.count("is too hot") == 1


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("PUBLISHED", "PRINTED", "is not a table"),
        ("2.0", '"2 h"', "PUBLISHED[1]"),
        ('[(1, "time")]', '[(1, "tiem")]', "FITTED_ON"),
        ("(100, 10, 1000, ", "(100, ", "FITTED['factor']"),
        ('"min"', '"kg"', "compute(1)['time']"),
        (', "end": tf', ', "last": tf', "has 'end'"),
        ("(row, factor)", "(row)", "compute to take a row"),
        ('{"time": "h"', '{"tiem": "h"', "a name in UNITS"),
        ("row**2", "rwo**2", "line 12"),
    ],
)
def test_a_mistake_in_the_file_is_named(right, wrong, words, tmp_path):
    (tmp_path / "mine.py").write_text(TABLE.replace(right, wrong), "utf-8")
    done = reproduce("mine.py")
    assert done.exit_code == 2
    assert words in " ".join(done.stderr.split())
