"""Where a seed's paths changed after the first release, their law did not."""

import numpy as np
import pytest
from release import changed_seeds, seeded
from release.changed_seeds import LEVEL, SAMPLED_COLUMNS, p_value, recorded_rows, rows_of
from release.releases import FIRST

import dtrw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

INSENSITIVE = ("error", "ergodicity_breaking")
"""With 20 paths, these tables cannot show a wrong alpha. The tables that they follow from can."""


def recorded_tables():
    return {table: recorded_rows(table) for table in SAMPLED_COLUMNS}


def scaled(rows, column, factor):
    """Multiply one column of the ``mc`` rows by a factor."""
    return [
        row | {column: str(factor * float(row[column]))}
        if row["method"] == "mc" and row[column]
        else row
        for row in rows
    ]


def trap_counts(alpha_error, paths):
    problem = dtrw.Problem(**seeded.TRAP)
    walk, steps = changed_seeds.walk_of(problem, alpha_error), problem.steps(seeded.TRAP_TIME)
    return dtrw.solve(walk, steps, "mc", paths=paths, seed=seeded.SEED).counts


def p_value_of_a_million_paths(alpha, time, alpha_error):
    """Test the present sampler against the exact density in the first record."""
    rows = rows_of("auto", recorded_rows("density"))
    rows = [row for row in rows if (float(row["alpha"]), float(row["time"])) == (alpha, time)]
    x, density = (np.array([float(row[name]) for row in rows]) for name in ("x", "density"))
    problem = changed_seeds.problem_at(alpha)
    walk = changed_seeds.walk_of(problem, alpha_error)
    counts = dtrw.solve(walk, problem.steps(time), "mc", paths=10**6, seed=seeded.SEED).counts
    return changed_seeds.goodness_of_fit(counts, density * (x[1] - x[0]), 10**6)


def test_the_trap_has_other_counts_from_the_same_law():
    recorded, found = FIRST.seeded()["trap"]["counts"], seeded.CASES["trap"]()["counts"]
    assert recorded != found.tolist()
    assert changed_seeds.homogeneity(recorded, found, seeded.PATHS) > LEVEL
    exact = dtrw.solve(dtrw.Problem(**seeded.TRAP), seeded.TRAP_TIME, "fd-direct").probability
    for counts in (recorded, found):
        assert changed_seeds.goodness_of_fit(counts, exact, seeded.PATHS) > LEVEL


@pytest.mark.parametrize("alpha_error", [-0.1, 0.1])
def test_the_trap_rejects_a_wrong_alpha(alpha_error):
    """By the noncentral chi-squared law, 5000 paths reject these with a probability over 0.999."""
    recorded, wrong = FIRST.seeded()["trap"]["counts"], trap_counts(alpha_error, seeded.PATHS)
    assert changed_seeds.homogeneity(recorded, wrong, seeded.PATHS) < LEVEL


def test_the_exception_names_all_ten_tables():
    tables = [path.stem for path in FIRST.files("figures/experiments/everything/*.csv")]
    assert tables == sorted(SAMPLED_COLUMNS)
    assert len(tables) == 10


@pytest.mark.parametrize("table", SAMPLED_COLUMNS)
def test_the_recorded_mc_rows_have_the_law_of_the_present_sampler(table):
    """``test_workflows.py`` makes the same comparison for the rows that are written now."""
    changed_seeds.assert_same_table_up_to_sampling(table, recorded_tables())


@pytest.mark.parametrize("fault", ["no mc rows", "sampled column", "fixed column"])
@pytest.mark.parametrize("table", SAMPLED_COLUMNS)
def test_a_fault_in_the_mc_rows_of_any_table_is_caught(table, fault):
    tables = recorded_tables()
    if fault == "no mc rows":
        tables[table] = rows_of("auto", tables[table])
    else:
        column = SAMPLED_COLUMNS[table][0] if fault == "sampled column" else "alpha"
        tables[table] = scaled(tables[table], column, 1.001)
    with pytest.raises(AssertionError):
        changed_seeds.assert_same_table_up_to_sampling(table, tables)


@pytest.mark.slow
@pytest.mark.parametrize("table", [table for table in SAMPLED_COLUMNS if table not in INSENSITIVE])
def test_the_recorded_mc_rows_reject_a_wrong_alpha(table):
    """Twenty paths can show only a gross error. The last test shows a slight one."""
    assert p_value(table, recorded_rows(table), alpha_error=-0.5) < LEVEL


@pytest.mark.slow
@pytest.mark.parametrize("table", INSENSITIVE)
def test_the_mc_rows_that_hardly_depend_on_alpha_reject_a_wrong_size(table):
    assert p_value(table, scaled(recorded_rows(table), table, 10)) < LEVEL


@pytest.mark.parametrize("alpha", changed_seeds.SETTINGS["sweep"]["alpha"])
def test_a_million_paths_have_the_recorded_exact_density_and_reject_a_wrong_alpha(alpha):
    assert p_value_of_a_million_paths(alpha, 2, alpha_error=0) > LEVEL
    assert p_value_of_a_million_paths(alpha, 2, alpha_error=0.005) < LEVEL
