import os

import pytest
from commands import copy_of_the_checkout, run
from hypothesis import settings

from dtrw.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run on every core

OPT_IN = ("slow", "wheel", "slurm")


def pytest_addoption(parser):
    for name in OPT_IN:
        parser.addoption(f"--{name}", action="store_true", help=f"also run the {name} tests")


def pytest_collection_modifyitems(config, items):
    for item in items:
        for name in OPT_IN:
            if item.get_closest_marker(name) and not config.getoption(name):
                item.add_marker(pytest.mark.skip(reason=f"runs with --{name}"))


@pytest.fixture
def refusal(capsys):
    """Run the command line in this process, and give the one line with which it refuses."""

    def refused(*words):
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in words])
        assert ending.value.code == 2
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refused


@pytest.fixture(scope="session")
def quick_run(tmp_path_factory):
    """A copy of the checkout, under an awkward path, after `reproduce --quick`."""
    checkout = copy_of_the_checkout(tmp_path_factory.mktemp("quick") / "a chéckout")
    for figures in (checkout / "figures", checkout / "results/quick/figures"):
        figures.mkdir(parents=True)
        (figures / "fig2_solutions.png").write_text("tracked")
    run("reproduce", "--quick", cwd=checkout, PYTHONPATH=checkout / "src")
    return checkout
