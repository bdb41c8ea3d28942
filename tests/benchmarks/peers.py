"""The ingot benchmark as other codes solve it, each on thermoforge's mesh at a fixed step.

Each returns the temperatures of every node at HOURS, in °C.
"""

import os
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace

import numpy as np
from threadpoolctl import threadpool_limits

HOURS = (1, 2, 4, 6, 8, 10, 12)
DENSITY = 7850
SIGMA = 5.670374419e-8


def conductivity(celsius):
    return np.where(celsius < 800, 54 - 0.0333 * celsius, 27.3)


def heat_capacity(celsius):
    t = np.asarray(celsius, float)
    with np.errstate(divide="ignore"):
        pieces = [
            425 + 0.773 * t - 1.69e-3 * t**2 + 2.22e-6 * t**3,
            666 + 13002 / (738 - t),
            545 + 17820 / (t - 731),
        ]
    return np.select([t < 600, t < 735, t < 900], pieces, 650)


GRID = np.arange(0, 1400, 0.1)
ENTHALPY = DENSITY * np.append(0, np.cumsum(heat_capacity(GRID[1:] - 0.05) * 0.1))


def enthalpy(celsius):
    return np.interp(celsius, GRID, ENTHALPY)


def furnace(seconds):
    return np.interp(seconds, [0, 4 * 3600], [850, 1220]) + 273.15


def emissivity(y):
    return 0.55 + 0.25 * y / 0.6


def ends(step):
    return [
        (step * n, step * n / 3600 in HOURS) for n in range(1, round(3600 * HOURS[-1] / step) + 1)
    ]


def scikit_fem(mesh, step):
    """BDF2 in lumped enthalpy, assembling and factorising again in each of Newton's iterations."""
    import skfem
    from scipy.sparse import diags_array
    from skfem.helpers import dot, grad

    grid = skfem.MeshTri(mesh.points.T.copy(), mesh.cells.T.copy())
    inside = skfem.Basis(grid, skfem.ElementTriP1())
    outside = skfem.FacetBasis(grid, skfem.ElementTriP1())
    lumped = skfem.LinearForm(lambda v, w: v)
    volumes = lumped.assemble(inside)
    exposure = lumped.assemble(outside) * emissivity(grid.p[1]) * SIGMA
    conduction = skfem.BilinearForm(lambda u, v, w: conductivity(w["t"]) * dot(grad(u), grad(v)))
    now = np.full(inside.N, 20.0)
    fields = []
    past = [enthalpy(now)]
    for time, wanted in ends(step):
        base, span = (
            (past[-1], step) if len(past) < 2 else ((4 * past[-1] - past[-2]) / 3, 2 * step / 3)
        )
        now = np.interp(2 * past[-1] - past[0], ENTHALPY, GRID)
        for _ in range(30):
            stiffness = conduction.assemble(inside, t=inside.interpolate(now))
            capacity = DENSITY * heat_capacity(now)
            excess = (
                exposure * (furnace(time) ** 4 - (now + 273.15) ** 4)
                - stiffness @ now
                - volumes * (enthalpy(now) - base) / span
            )
            change = skfem.solve(
                stiffness
                + diags_array(volumes * capacity / span + 4 * exposure * (now + 273.15) ** 3),
                excess,
            )
            now = np.interp(enthalpy(now) + capacity * change, ENTHALPY, GRID)
            if np.abs(change).max() < 0.1:
                break
        past = [past[-1], enthalpy(now)]
        fields += [now] * wanted
    return np.array(fields)


def peer_run():
    """The seconds of one *peer run*, the benchmarks' unit of time, on this host at this moment.

    It is ``scikit_fem`` on one core, at steps of 300 s, on the 1,801 nodes of ``peer_mesh.npz``.
    The unit is frozen: change neither that function nor that file.
    """
    import skfem  # noqa: F401  (so that its import is not timed)

    mesh = SimpleNamespace(**np.load(Path(__file__).with_name("peer_mesh.npz")))
    with threadpool_limits(1):
        start = perf_counter()
        scikit_fem(mesh, 300)
        return perf_counter() - start


def calculix(mesh, step):
    """One layer of wedges, with its own backward Euler, which shortens the step where it must.

    At a fixed step its iterations diverge on the peak of the heat capacity.
    """
    count = len(mesh.points)
    facets = {tuple(facet) for facet in mesh.facets.tolist()}
    lines = ["*NODE, NSET=ALL"]
    lines += [
        f"{layer * count + i + 1}, {x:.9f}, {y:.9f}, {layer * 0.03}"
        for layer in (0, 1)
        for i, (x, y) in enumerate(mesh.points)
    ]
    lines += ["*NSET, NSET=FACE, GENERATE", f"1, {count}", "*ELEMENT, TYPE=C3D6, ELSET=STEEL"]
    lines += [
        ", ".join(map(str, [e + 1, *(cell + 1), *(cell + 1 + count)]))
        for e, cell in enumerate(mesh.cells)
    ]
    table = np.unique([*range(0, 1301, 50), *range(610, 900, 10), *range(720, 756)])
    lines += [
        "*MATERIAL, NAME=M",
        "*DENSITY",
        f"{DENSITY}",
        "*CONDUCTIVITY",
        "54, 0",
        "27.36, 799.9",
        "27.3, 800",
    ]
    lines += [
        "*SPECIFIC HEAT",
        *(f"{c:.2f}, {t}" for c, t in zip(heat_capacity(table), table, strict=True)),
    ]
    lines += [
        "*SOLID SECTION, ELSET=STEEL, MATERIAL=M",
        f"*PHYSICAL CONSTANTS, ABSOLUTE ZERO=-273.15, STEFAN BOLTZMANN={SIGMA}",
    ]
    lines += [
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE",
        "ALL, 20",
        "*AMPLITUDE, NAME=RISE",
        "0, 850, 14400, 1220",
    ]
    lines += [
        "*TIME POINTS, NAME=HOURS",
        ", ".join(f"{3600 * hour}." for hour in HOURS),
        "*STEP, INC=100000",
        "*HEAT TRANSFER",
        f"{step}, {3600 * HOURS[-1]}, 0.01, {step}",
        "*RADIATE, AMPLITUDE=RISE",
    ]
    for e, cell in enumerate(mesh.cells.tolist()):
        for side in range(3):
            if (edge := (cell[side], cell[(side + 1) % 3])) in facets:
                lines.append(
                    f"{e + 1}, R{side + 3}, 1, {emissivity(mesh.points[list(edge), 1].mean()):.6f}"
                )
    lines += ["*NODE PRINT, NSET=FACE, TIME POINTS=HOURS", "NT", "*END STEP"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ingot.inp").write_text("\n".join(lines) + "\n")
        subprocess.run(
            ["ccx", "ingot"],
            cwd=folder,
            capture_output=True,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )
        rows = [line.split() for line in Path(folder, "ingot.dat").read_text().splitlines()]
    return np.reshape([float(row[1]) for row in rows if len(row) == 2], (len(HOURS), count))
