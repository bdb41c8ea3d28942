"""Agreement with the published tables, and the machinery that sets ours beside them."""

import dataclasses
import functools

import numpy as np
import pytest
from support.helpers import ROOT

from thermoforge.evidence.published import refitting, reproduction, search, tables, verdicts
from thermoforge.model.materials import library
from thermoforge.report.pages.published import CONTRADICTS, DIFFERS, UNKNOWN, Cell

KNOWN_MISS = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="a known miss: see docs/published.md"
)


SHIPPED = tables.shipped_tables()
TABLES = [name for name in SHIPPED if name != "figures"]


def load(name):
    return tables.load(SHIPPED[name])


def computed(name, row):
    table = load(name)
    return tables.compute_cells(table, [row], tables.stored_fit(table))


@pytest.mark.parametrize(
    ("name", "row", "columns"),
    [
        ("antonov_1", ("octagon", 13300), ["surface_spread", "section_spread"]),
        ("antonov_2", (1400, 4), ["flux_1"]),
        ("antonov_4", (0.35, 0.65), ["section_spread"]),
        ("antonov_5", (600, 5), ["time"]),
        ("antonov_5", (1000, 10), ["fuel"]),
        pytest.param("antonov_5", (600, 5), ["fuel"], marks=KNOWN_MISS),
        ("antonov_6", (800, 5), ["time"]),
        pytest.param("antonov_6", (1000, 10), ["fuel"], marks=KNOWN_MISS),
        pytest.param("antonov_6", (1000, 10), ["time"], marks=KNOWN_MISS),
        ("antonov_7", (600, 15), ["time"]),
        ("antonov_7", (680, 20), ["fuel"]),
        pytest.param("antonov_8", 700, ["fuel"], marks=KNOWN_MISS),
        pytest.param("kayukov_1", 0.4, ["k_q"], marks=pytest.mark.long),
        pytest.param("study_a", 7, ["fuel per tonne at 3.5 t/m²"], marks=pytest.mark.long),
    ],
)
def test_a_predicted_cell_meets_its_tables_own_aim(name, row, columns):
    cells = [cell for cell in computed(name, row) if cell.column in columns]
    meets = load(name)["meets"]
    assert [(cell.fitted, meets(cell)) for cell in cells] == [(False, True)] * len(columns)
    assert not any(meets(cell._replace(computed=0.0)) for cell in cells)


@pytest.mark.long
def test_kayukovs_gas_is_met_and_no_fewer_cells_than_the_manual_says():
    table = load("kayukov_2")
    cells = tables.compute_cells(table, list(table["PUBLISHED"]), tables.stored_fit(table))
    met = [cell for cell in cells if table["meets"](cell)]
    assert len(met) >= 20
    assert sum(cell.column == "gas" and cell.row[0] == "continuous" for cell in met) == 5
    assert not any(table["meets"](cell._replace(computed=0.0)) for cell in cells)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "column", "aim"),
    [("antonov_2", "", 0.1), ("antonov_5", "", 0.12), ("antonov_7", "fuel", 0.06)],
)
def test_the_median_of_the_cells_that_were_not_fitted(name, column, aim):
    table = load(name)
    cells = tables.compute_cells(table, table["PUBLISHED"], tables.stored_fit(table))
    counted = [
        cell for cell in cells if cell.published and not cell.fitted and column in cell.column
    ]
    assert np.median([abs(cell.deviation) for cell in counted]) < aim


@KNOWN_MISS
@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("antonov_2", (1000, 2)),
        ("antonov_6", (200, 5)),
        ("antonov_7", (750, 25)),
        pytest.param("kayukov_2", ("continuous", 3), marks=pytest.mark.long),
    ],
)
def test_a_row_that_is_missed(name, row):
    assert all(map(load(name)["meets"], computed(name, row)))


@pytest.mark.long
def test_the_ring_with_losses_is_within_the_printed_ranges_and_a_tight_one_is_not():
    table = load("study_d")
    leaky = table["solved"](270, openings=4.0)
    assert 49 < leaky["efficiency"].m_as("%") < 58 < table["compute"](270)["efficiency"] < 100
    # The heat that takes steel 45 to 1200 °C, from its table, over the heat of coal equivalent.
    useful = leaky["efficiency"].m * leaky["coal_equivalent"].m_as("kg/t")
    assert useful == pytest.approx(817 / 29.3, rel=0.02)


@pytest.mark.parametrize(
    ("names", "values", "cells"),
    [
        (["antonov_1"], 2, 2),
        (["antonov_2"], 1, 1),
        (["antonov_4"], 1, 1),
        (["antonov_5"], 1, 1),
        (["antonov_6"], 1, 1),
        (["antonov_7", "antonov_8"], 2, 3),
        (["kayukov_1", "kayukov_2"], 3, 4),
    ],
)
def test_the_fits_are_few_shared_and_within_their_bounds(names, values, cells):
    loaded = [load(name) for name in names]
    fitted = loaded[0]["FITTED"]
    assert all(table["FITTED"] == fitted for table in loaded)
    assert len(fitted) <= values
    assert sum(len(table["FITTED_ON"]) for table in loaded) <= cells
    for fit in (fit for table in loaded for fit in refitting.stored_fits(table)):
        assert all(fitted[name][1] <= value <= fitted[name][2] for name, value in fit.items())


def test_every_printed_cell_is_counted_and_every_table_is_documented():
    counts = {name: sum(map(len, load(name)["PUBLISHED"].values())) for name in TABLES}
    assert list(counts.values()) == [24, 60, 9, 14, 14, 24, 6, 24, 30, 14, 15]
    page = (ROOT / "docs" / "published.md").read_text("utf-8")
    assert not [name for name in counts if f"| {name} |" not in page]


def test_the_search_finds_the_deeper_of_two_wells_and_is_not_dragged_by_a_misprint():
    def misses(at):
        wells = min(0.3 + 3 * abs(at[0] - 0.5), 3 * abs(at[0] - 0.9))
        return np.array([wells, at[1] - 0.3, at[1] - 0.3, at[1] - 0.3, at[1] + 5])

    shares = search.sobol_samples(3)[:, :2]
    best = search.surrogate_minimum(misses, shares, np.array([misses(at) for at in shares]))
    assert best == pytest.approx([0.9, 0.3], abs=0.06)


@pytest.mark.long
def test_the_stored_fits_are_what_refitting_finds(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setattr(refitting, "load", functools.cache(tables.load))  # it keeps its fluxes
    path = SHIPPED["antonov_2"]
    found = refitting.refit_tables([path], "auto")[path]
    for fit, stored in zip(found, refitting.stored_fits(load("antonov_2")), strict=True):
        assert fit == pytest.approx(stored, rel=0.02)


def test_a_miss_gets_one_of_three_verdicts():
    table = {
        "meets": lambda cell: abs(cell.deviation) < 0.1,
        "CONTRADICTS": [(lambda cell: cell.row == 2, "by a bound")],
    }
    answers = [(1, 1), (2, 1), (2, 2), (2, 2)]
    cells = [
        Cell(row, "x", 1, ours, "", False, "", near) for row, (ours, near) in enumerate(answers)
    ]
    found = [
        cell.miss_reason and cell.miss_reason[0] for cell in verdicts.with_verdicts(table, cells)
    ]
    assert found == [None, UNKNOWN, CONTRADICTS, DIFFERS]


@pytest.mark.parametrize(("found", "shown"), [(1.1, 1.1), (1.3, 1.2)])
def test_a_nearest_that_is_worse_than_the_prediction_gives_way_to_it(found, shown, monkeypatch):
    def answer(path, fit, solver):
        ours = 1.2 if fit == tables.stored_fit(tables.load(path)) else found
        return reproduction._Answer([Cell((1, 1), "flux_1", 1, ours, "", False, "")], "", [], [])

    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setattr(reproduction, "_answer", answer)
    assert reproduction.reproduce(SHIPPED["antonov_2"]).records[0]["nearest"] == shown


def test_fuel_beyond_the_burners_rating_is_a_contradiction():
    table = load("antonov_6")
    (applies, _), _ = table["CONTRADICTS"]
    cells = [
        Cell(row, "fuel", each["fuel"], 0, "", False, "")
        for row, each in table["PUBLISHED"].items()
    ]
    assert [cell.row for cell in cells if applies(cell)] == [(1000, 5)]  # 80.5 > 5 × 13.5


def test_the_solver_that_is_asked_for_runs_the_tables(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setattr("thermoforge.stepping.implicit.ImplicitStepper.advance", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        reproduction.reproduce(SHIPPED["antonov_1"], solver="implicit")


def test_a_changed_property_changes_the_computed_cells(monkeypatch):
    before = computed("antonov_8", 900)
    read = library._read_shipped

    def poorer(path):
        found = read(path)
        return (
            dataclasses.replace(found, conductivity="15 W/(m K)")
            if found.name == "34KhN3M"
            else found
        )

    monkeypatch.setattr(library, "_read_shipped", poorer)
    assert computed("antonov_8", 900)[0].computed > 1.2 * before[0].computed
