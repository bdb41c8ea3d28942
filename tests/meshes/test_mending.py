"""A poor mesh is repaired, reported or refused."""

import math

import meshio
import numpy as np
import pytest
from support.geometry_files import (
    BLOCK,
    BUILT_IN_DISC,
    OCC,
    SQUARE,
    bulk,
    script,
    square,
    written,
)
from support.helpers import PLAIN, RHO, C, K

import thermoforge as tf
from thermoforge.blocks.piece import Piece
from thermoforge.conduction.network import Network
from thermoforge.meshes.meshing import mesh_of


@pytest.mark.parametrize(
    ("script", "dimension", "says"),
    [
        (SQUARE + "Mesh.ElementOrder = 3;", 2, "triangle 10 cells"),
        (
            'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Physical Surface(1) = {1:5};',
            2,
            "not closed",
        ),
        (
            'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Disk(2) = {5, 0, 0, 1};',
            2,
            "2 pieces",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(tmp_path, script, dimension, says):
    with pytest.raises(tf.CaseError, match=says):
        mesh_of(tf.Meshed(written(tmp_path, script, ".msh", dimension), "m"))


@pytest.mark.parametrize(
    ("text", "size", "exact"),
    [
        (OCC + "Torus(1) = {0, 0, 0, 200, 15};", 0.007, 2 * math.pi**2 * 200 * 15**2),
        (OCC + "Cylinder(1) = {0, 0, 0, 160, 100, 80, 10};", 0.1, math.pi * 100 * 42_000**0.5),
        (BUILT_IN_DISC + "Extrude {0, 0, 40} {Surface{1};}", 0.02, math.pi * 2500 * 40),
    ],
    ids=["ring", "askew", "no kernel"],
)
def test_curved_solids_keep_their_metal(tmp_path, text, size, exact):
    assert bulk(script(tmp_path, text), size=size) == pytest.approx(exact, rel=1e-3)


def test_repair_leaves_the_axis_and_flat_faces_in_place_and_says_when_it_was_much(tmp_path):
    half = OCC + "Disk(1) = {0, 0, 0, 50}; Rectangle(2) = {0, 0, 0, 60, 60};"
    half += "BooleanIntersection(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};"
    mesh = mesh_of(tf.Meshed(script(tmp_path, half), "mm", form="revolved"), 0.015)
    assert mesh.points.min(axis=0) == pytest.approx(0, abs=1e-12)
    assert mesh.cell_sizes.sum() == pytest.approx(math.pi * 0.05**2 / 4, rel=1e-3)
    body = tf.Body(tf.Meshed(script(tmp_path, BUILT_IN_DISC + "MeshSize{:} = 99;"), "mm"), PLAIN)
    result = tf.run(tf.Conduction(body, {}, "1 s", numerics=tf.Numerics(mesh_size="40 mm")))
    assert "part.geo: its mesh is coarse for its curves" in result.warnings[0]


def test_a_tiny_edge_changes_neither_the_stiffness_nor_the_answer(tmp_path):
    step = "Box(2) = {0, 0, 39.95, 100, 0.05, 0.05}; BooleanDifference{Volume{1}; Delete;}"
    stiffness = []
    cores = []
    for text in (BLOCK, BLOCK + step + "{Volume{2}; Delete;}"):
        body = tf.Body(tf.Meshed(script(tmp_path, text), "mm"), PLAIN)
        network = Network(Piece(body, mesh_of(body.shape, 0.008)).regions)
        network.set_state(np.zeros(network.size))
        stiffness.append(network.row_bounds(np.zeros(network.size), True).max())
        held = {"all": tf.Temperature(tf.Table(tf.Q([0, 10], "s"), tf.Q([20, 900], "degC")))}
        result = tf.run(tf.Conduction(body, held, "40 s", numerics=tf.Numerics(mesh_size="8 mm")))
        cores.append(result["mean"].m_as("degC"))
        assert result["energy_error"].m < 1e-9
    assert np.sqrt(stiffness[1] / stiffness[0]) < 2  # as the work of a step goes
    assert cores[1] == pytest.approx(cores[0], abs=3)


def test_cells_that_were_made_small_on_purpose_follow_a_quick_heating(tmp_path):
    text = """Point(1) = {0, 0, 0, 0.05}; Point(2) = {0.2, 0, 0, 0.05}; Point(3) = {3, 0, 0, 1};
    Point(4) = {200, 0, 0}; Point(5) = {0, 200, 0}; Line(1) = {1, 2}; Line(2) = {2, 3};
    Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1}; Curve Loop(1) = {1:5};
    Plane Surface(1) = {1}; Mesh.MeshSizeExtendFromBoundary = 0;
    Field[1] = MathEval; Field[1].F = "0.05 + 0.3*Sqrt(x*x + y*y)"; Background Field = 1;"""
    body = tf.Body(tf.Meshed(script(tmp_path, text), "mm"), PLAIN, "0 degC")
    flux = dict.fromkeys("12", tf.HeatFlux("10 MW/m^2"))
    corner = tf.run(tf.Conduction(body, flux, "0.05 s")).temperature(("0 m", "0 m"))
    exact = 2e7 * math.sqrt(0.05 / (math.pi * K * RHO * C))  # of a half-space
    assert corner.m_as("degC") == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("second", ["0, 0, 40, 100, 30, 40", "0, 0, 0, 50, 50, 100"])
def test_solids_that_touch_or_overlap_without_being_joined_are_refused(tmp_path, second):
    with pytest.raises(tf.CaseError, match="BooleanFragments"):
        bulk(script(tmp_path, f"{BLOCK}Box(2) = {{{second}}};"), size=0.02)


def test_a_grid_in_a_script_is_refined_too(tmp_path):
    path = script(tmp_path, square(100) + "Transfinite Curve{:} = 2; Transfinite Surface{1};")
    assert mesh_of(tf.Meshed(path, "mm"), 0.005).spacing < 0.01


def test_cells_that_touch_without_sharing_nodes_are_reported(tmp_path):
    points = [(0, 0), (2, 0), (2, 2), (0, 2), (4, 0), (4, 1), (2, 1), (4, 2)]
    quads = [[0, 1, 2, 3], [1, 4, 5, 6], [6, 5, 7, 2]]
    meshio.write(tmp_path / "m.vtu", meshio.Mesh(np.array(points, float), [("quad", quads)]))
    assert "without sharing nodes" in mesh_of(tf.Meshed(tmp_path / "m.vtu", "m")).notes[0]
