"""An experiment with shapes, a bath, signed data and the observables that go with them."""

import csv

import pytest
from commands import run

from dtrw import Problem, solve

EXPERIMENT = """
problem:
  alpha: 0.7
  domain: [0, 1]
  boundary: {bath: 20, ambient: -0.1}
  concentration: -1 - x
  signed: true
sweep:
  geometry: [slab, sphere]
times: [0.5, 1]
observables: [fraction_released, average, density, kymograph, mean]
weight: (x < 0.5)
"""


@pytest.mark.workflow
def test_an_experiment_gives_what_the_library_does(tmp_path):
    (tmp_path / "shapes.yaml").write_text(EXPERIMENT)
    run("run", "shapes.yaml", cwd=tmp_path)
    ends = {"bath": 20, "ambient": -0.1}
    for name in ("fraction_released", "average"):
        with (tmp_path / f"figures/experiments/shapes/{name}.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert len(rows) == 4
        for row in rows:
            problem = Problem(
                0.7,
                domain=(0, 1),
                boundary=ends,
                concentration="-1 - x",
                signed=True,
                geometry=row["geometry"],
            )
            found = solve(problem, float(row["time"]))
            expected = found.average("x < 0.5") if name == "average" else found.fraction_released
            assert float(row[name]) == pytest.approx(expected, rel=1e-9)
