"""The package works without a checkout, once it is built from its sdist and installed."""

import json
import shutil
import site
import sys
import venv

import pytest
from commands import FORCE_THREADS, ROOT, documented_rules, run

pytestmark = [pytest.mark.workflow, pytest.mark.wheel]


def test_the_wheel_reproduces_runs_and_audits_in_an_empty_folder(tmp_path):
    python = [sys.executable, "-m"]
    run("hatchling", "build", "-t", "sdist", "-d", tmp_path, command=python, cwd=ROOT)
    shutil.unpack_archive(next(tmp_path.glob("*.tar.gz")), tmp_path / "sdist")
    run(
        "hatchling",
        "build",
        "-t",
        "wheel",
        "-d",
        tmp_path,
        command=python,
        cwd=next(tmp_path.glob("sdist/*")),
    )
    shutil.rmtree(tmp_path / "sdist")

    # The dependencies are borrowed from this environment; the package itself comes from the wheel.
    home, work = tmp_path / "an énvironment", tmp_path / "my rüns"
    venv.create(home, symlinks=True)
    wheel = next(tmp_path.glob("*.whl"))
    run(
        "pip",
        "--python",
        home / "bin/python",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
        command=python,
        cwd=tmp_path,
    )
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    run("-R", "a-w", home / "lib", command=["chmod"], cwd=tmp_path)

    foreign = tmp_path / "jupyter/kernels/python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"})
    )
    work.mkdir()
    (work / "small.yaml").write_text("alphas: 0.9\nfigure4: {times: [0.5, 1]}")
    options = {"command": [home / "bin/dtrw"], "cwd": work, "JUPYTER_PATH": tmp_path / "jupyter"}
    options |= {"DISPLAY": "", "MPLBACKEND": "TkAgg", "XDG_CACHE_HOME": work / "small.yaml/none"}
    try:
        run("reproduce", "--quick", "--config", "small.yaml", **options)
        assert "corrected" in run("audit", "grid-spacing", **options).stdout
        run("copy", "box", **options)
        run("copy", "notebooks", **options)
        run("run", "box.yaml", "--notebooks", "notebooks", **options)
        (work / "Snakefile").write_text(documented_rules()[0])
        snakemake = [home / "bin/python", "-m", "snakemake"]
        options |= {"command": snakemake, "XDG_CACHE_HOME": tmp_path}  # Snakemake alone needs one
        run("--cores", 1, FORCE_THREADS, **options)
    finally:
        run("-R", "u+w", home, command=["chmod"], cwd=tmp_path)
    assert len(list(work.glob("results/quick/figures/*"))) == 12
    assert (work / "figures/experiments/box/density.png").exists()
    assert (work / "gaps/alpha0.65.txt").exists()
    executed = (work / "results/quick/results/notebooks/fig2_solutions.ipynb").read_text()
    assert "image/png" in executed
