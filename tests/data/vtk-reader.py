"""Reads riesz's VTU files with VTK itself, and compares them with riesz's probes.

For each type of cell and several degrees, VTK evaluates the position and u at random points inside
cells. A probe at that position must give the same u, and no cell may be turned over. Needs
`pip install vtk`. Run it as `python3 tests/data/vtk-reader.py target/release/riesz`.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import reference, vtkMath
from vtkmodules.vtkCommonDataModel import vtkGenericCell
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

DATA = Path(__file__).resolve().parent
POINTS = 200
TOLERANCE = 1e-9
# How far the points keep from the sides of the reference cell.
MARGIN = 0.03

# VTK's linear and Lagrange cells, as products of simplices of these dimensions.
FACTORS = {
    number: factors
    for numbers, factors in [
        ((3, 68), [1]),
        ((5, 69), [2]),
        ((9, 70), [1, 1]),
        ((10, 71), [3]),
        ((12, 72), [1, 1, 1]),
        ((13, 73), [2, 1]),
    ]
    for number in numbers
}

EQUATION = """
[equation]
source = '1 + sin(3*x + y)'
[[boundary]]
on = 'all'
dirichlet = 'sin(2*x + y - z)'
"""


@dataclass
class Sample:
    """What VTK finds at one point of a cell."""

    position: list[float]
    u: float
    determinant: float


def cases() -> Iterator[tuple[str, str]]:
    """The `[mesh]` and the `[method]` of each problem."""
    methods = ["order = 0", "order = 1", "order = 3"]
    methods.append("order = 2\nformulation = 'ultraweak'")
    for shape, cell_type in [
        ("interval", "simplex"),
        ("square", "triangle"),
        ("square", "quadrilateral"),
        ("cube", "tetrahedron"),
        ("cube", "prism"),
        ("cube", "hexahedron"),
    ]:
        mesh = f"shape = '{shape}'\ncell_type = '{cell_type}'\ncells = 2\njitter = 0.15"
        yield from ((mesh, method) for method in methods)
    for shape, cell_type in [
        ("disc", "triangle"),
        ("disc", "quadrilateral"),
        ("ball", "tetrahedron"),
        ("ball", "hexahedron"),
    ]:
        yield f"shape = '{shape}'\ncell_type = '{cell_type}'\ncells = 1", "order = 2"
    dome = "[[surface]]\non = 'right'\nlevel_set = 'x - 1 - y*(1 - y)*z*(1 - z)/2'"
    for cell_type in ["prism", "hexahedron"]:
        mesh = f"shape = 'cube'\ncell_type = '{cell_type}'\ncells = 2\n{dome}"
        yield mesh, "order = 2"
    yield f"file = '{DATA / 'boxes-4.1-second-order.msh'}'", "order = 1"


def solve(riesz: Path, folder: Path, problem: str, *options: str) -> Any:
    """The JSON report."""
    (folder / "problem.toml").write_text(problem)
    command = [str(riesz), "solve", "problem.toml", "--json", "--backend", "cpu"]
    run = subprocess.run(
        [*command, *options], cwd=folder, capture_output=True, text=True, check=False
    )
    if run.returncode != 0:
        sys.exit(f"riesz failed on\n{problem}\n{run.stderr}")
    return json.loads(run.stdout)


def draw(factors: list[int]) -> list[float]:
    """A random point inside a reference cell."""
    point: list[float] = []
    for dimension in factors:
        part = [1.0]
        while sum(part) > 1 - MARGIN:
            part = [random.uniform(MARGIN, 1 - MARGIN) for _ in range(dimension)]
        point += part
    return point + [0.0] * (3 - len(point))


def evaluate(cell: Any, point: list[float]) -> tuple[list[float], list[float]]:
    """The position of a reference point, and the weight of each node there."""
    position, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), point, position, weights)
    return position, weights


def sample(grid: Any) -> Sample:
    """At a random point of a random cell."""
    cell = vtkGenericCell()
    grid.GetCell(random.randrange(grid.GetNumberOfCells()), cell)
    factors = FACTORS[cell.GetCellType()]
    point, dimension = draw(factors), sum(factors)
    position, weights = evaluate(cell, point)
    values = grid.GetPointData().GetArray("u")
    u = sum(own * values.GetValue(cell.GetPointId(k)) for k, own in enumerate(weights))
    edges = [[float(row == axis) for axis in range(3)] for row in range(3)]
    for axis in range(dimension):
        moved, _ = evaluate(cell, [x + 1e-6 * (k == axis) for k, x in enumerate(point)])
        edges[axis] = [b - a for a, b in zip(position, moved, strict=True)]
    determinant = vtkMath.Determinant3x3(edges[0], edges[1], edges[2])
    return Sample(position[:dimension], u, determinant)


def check(riesz: Path, folder: Path, mesh: str, method: str) -> bool:
    """Prints the outcome of one case, and says whether it passed."""
    problem = f"[mesh]\n{mesh}\n[method]\n{method}\n{EQUATION}"
    solve(riesz, folder, problem, "--output", "u.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(folder / "u.vtu"))
    reader.Update()
    samples = {f"p{k}": sample(reader.GetOutput()) for k in range(POINTS)}
    for name, own in samples.items():
        problem += f"[[probe]]\nname = '{name}'\nat = {own.position}\n"
    probes = solve(riesz, folder, problem)["probes"]
    gaps = [abs(probes[name]["u"] - own.u) for name, own in samples.items()]
    turned = sum(own.determinant <= 0 for own in samples.values())
    passed = turned == 0 and all(gap <= TOLERANCE for gap in gaps)
    case = f"{mesh}\n{method}".replace("\n", ", ")
    verdict = "ok" if passed else "FAILED"
    print(f"{verdict}: u differs by {max(gaps):.0e}, {turned} turned over; {case}")
    return passed


def main() -> int:
    """Checks every case. The exit status is 1 if any fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riesz", type=Path, help="the path of the binary")
    riesz = parser.parse_args().riesz.resolve()
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        outcomes = [check(riesz, Path(folder), *case) for case in cases()]
    print(f"{sum(outcomes)} of {len(outcomes)} cases passed")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
