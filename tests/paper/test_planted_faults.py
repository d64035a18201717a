"""Every claim can fail: one wrong expression, in a formula or the library, changes its verdict."""

import inspect
import sys
import textwrap
from contextlib import contextmanager
from types import CodeType, SimpleNamespace

import numpy as np
import pytest
from jobs import compute, jobs_for

from dtrw import Sibuya, counts, solve
from dtrw.discretization import initial
from dtrw.discretization.assembly import Assembly
from dtrw.discretization.species import count_steps
from dtrw.limits import UNLIMITED
from dtrw.paper import printed, series, timing, verdicts
from dtrw.paper.catalogue import every_claim
from dtrw.paper.claims import master
from dtrw.paper.judging import Run
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import METHODS, SolverOptions, mc
from dtrw.solvers.lattice import fd_direct
from dtrw.solving import make_task

CLAIMS = every_claim()
RECORDED = {c["id"]: c["verdict"] for c in verdicts.read_audit(verdicts.RECORDED)["claims"]}


def formula_in(id, old, new):
    """Return a fault in the claim's own function, for a claim that writes out its formula there."""
    return CLAIMS[id].test, old, new


WRONG_PMF = printed.pmf, "alpha / m *", "alpha / (m + 1) *"
WRONG_SURVIVAL = printed.survival, "range(1, m + 1)", "range(1, m)"
WRONG_COUNT_LAW = printed.jump_count, "alpha - 1", "alpha"
WRONG_STEP = Assembly._dt_to_the_alpha.fget, "(2 * self.diffusivity", "(2.2 * self.diffusivity"
STEP_IGNORES_ALPHA = Assembly.dt.func, "(1 / self.alpha)", "(1 / 0.5)"
STEP_OF_FIRST_ORDER = Assembly._inverse_squared_dx.fget, "grid.dx**-2", "grid.dx**-1"
WRONG_MEAN = counts.expected_jumps, "log_binomial(alpha,", "log_binomial(alpha + 0.05,"
START_OFF_CENTRE = initial._share_point, "[x]), sharing", "[x + grid.dx / 2]), sharing"
WRONG_SAMPLER = Sibuya.sampler, "_sampler(self)", "_sampler(type(self)(self.alpha + 0.05))"
HALF_THE_HISTORY = fd_direct.History._gather, "if not sources:", "if len(sources) != 1:"
TIMES_THE_WRONG_SOLVER = timing._time_once, "trial.method,", "trial.method.removesuffix('-direct'),"

# For each claim: the function, the expression in it, and what is planted in its place.
FAULTS = {
    "waiting-normalisation": formula_in("waiting-normalisation", "alpha / m * Phi", "alpha * Phi"),
    "parameter-range": formula_in("parameter-range", "(1 - end) ** m", "end**m"),
    "pmf-product": WRONG_PMF,
    "pmf-binomial": (printed.pmf_binomial, "m - 1 - alpha", "m - alpha"),
    "survival-product": WRONG_SURVIVAL,
    "survival-binomial": (printed.survival_binomial, "m - alpha", "m + alpha"),
    "kernel-product": (printed.kernel, "2 - alpha", "1 - alpha"),
    "kernel-binomial": (printed.kernel_binomial, "+ (m == 1)", "- (m == 1)"),
    "geometric-kernel": (printed.geometric_pmf, "** (m - 1)", "** m"),
    "grunwald-letnikov": (Sibuya._kernel, "(self.alpha - 1)", "(1 - self.alpha)"),
    "inverse-sampling": WRONG_SURVIVAL,
    "jump-normalisation": (printed.jump, "(1 - r)", "r"),
    "jump-direction": (printed.jump, "(j == 1)", "(j == 2)"),
    "jump-time-bracket": (master._brackets_step, "times[k] <= n", "times[k] < n"),
    "stopping-rule": (master._brackets_step, "times[k + 1]", "times[k]"),
    "arrival-densities": formula_in("arrival-densities", "jump[i - j]", "jump[j - i]"),
    "master-equation": formula_in("master-equation", "K[n - m]", "K[m]"),
    "markov-stencil": formula_in("markov-stencil", "sigma * R / 2", "sigma * R"),
    "fd-scheme": (printed.kernel_binomial, "(-1) ** m", "1"),
    "renewal-recursions": formula_in("renewal-recursions", "range(1, n))", "range(2, n))"),
    "jump-time-law": (printed.b, "j * alpha", "(j + 1) * alpha"),
    "mid-wait-transform": WRONG_SURVIVAL,
    "mid-wait-law": (printed.c, " - binomial(j * alpha, n)", ""),
    "jump-count-law": WRONG_COUNT_LAW,
    "expected-jumps": (printed.expected_jumps, "range(n + 1)", "range(n)"),
    "expected-jumps-scaling": WRONG_MEAN,
    "expected-jumps-bound": WRONG_MEAN,
    "binomial-positions": (printed.position, "(1 - p_right)", "p_right"),
    "subordination": (printed.subordination, "k, i, 0)", "k, i, 1)"),
    "variance-scaling": (Assembly._interior_walk.func, "law(self.alpha,", "law(self.alpha - 0.05,"),
    "ordinary-diffusion": WRONG_STEP,
    "fd-convergence": WRONG_STEP,
    "density-scaling": WRONG_STEP,
    "time-step": (count_steps, "math.floor(ratio)", "math.ceil(ratio)"),
    "series-solution": (series.series_density, "(-1.0) ** j", "1.0**j"),
    "series-truncation": (series.series_density, "in_blocks(0, terms,", "in_blocks(0, 40 * terms,"),
    "grid-spacing": START_OFF_CENTRE,
    "fd-error": WRONG_STEP,
    "start-on-a-site": START_OFF_CENTRE,
    "mc-error": WRONG_SAMPLER,
    "path-count": WRONG_STEP,
    "mc-matches-fd": WRONG_SAMPLER,
    "mc-convergence": WRONG_SAMPLER,
    "mc-limit": WRONG_SAMPLER,
    "fd-cost": HALF_THE_HISTORY,
    "fd-cost-grid": STEP_OF_FIRST_ORDER,
    "mc-cost": STEP_OF_FIRST_ORDER,
    "mc-work-flat": (mc.from_tally, "int(jumps) / paths", "step"),
    "mc-time-flat": STEP_IGNORES_ALPHA,
    "fd-time-alpha": TIMES_THE_WRONG_SOLVER,
    "time-growth": TIMES_THE_WRONG_SOLVER,
    "crossover": (timing._time_once, "trial.paths", "trial.paths // 300"),
    "crossover-equal-accuracy": (timing._time_once, "trial.paths", "trial.paths // 5000"),
    "any-implementation": (timing._time_once, "trial.paths", "1"),
}
# The smallest settings with which each claim reaches its recorded verdict.
SMALL = {"alphas": [0.7], "paths": 1e5}
SETTINGS = {
    "series-truncation": {"alphas": [0.99], "dx": 0.2},
    "mc-error": {"alphas": [0.9], "paths": 4e6},
    "mc-work-flat": {"alphas": [0.5, 0.7, 0.9], "paths": 1e3},
} | {id: {} for id, claim in CLAIMS.items() if claim.machine_dependent}


def clear_caches():
    for name, module in list(sys.modules.items()):
        if name.startswith("dtrw.paper"):
            for value in vars(module).values():
                getattr(value, "cache_clear", lambda: None)()


@contextmanager
def planted(function, old, new):
    """Make the function run as if its source had `new` in place of `old`, wherever it is used."""
    function = inspect.unwrap(function)
    source, original = textwrap.dedent(inspect.getsource(function)), function.__code__
    assert source.count(old) == 1
    constants = compile(source.replace(old, new), original.co_filename, "exec").co_consts
    (function.__code__,) = (
        c for c in constants if isinstance(c, CodeType) and c.co_name == original.co_name
    )
    clear_caches()
    try:
        yield
    finally:
        function.__code__ = original
        clear_caches()


@pytest.fixture(autouse=True)
def modelled_clock(monkeypatch):
    """Make each timed solve take its estimated cost, so that no verdict depends on the machine."""
    clock = SimpleNamespace(now=0.0, process_time=lambda: clock.now)

    def modelled_solve(problem, t, method, paths=1, **_):
        task = make_task(problem, t, SolverOptions(UNLIMITED, ensemble=Ensemble(paths, seed=0)))
        clock.now += METHODS[method].cost(task).seconds
        return solve(problem, t, "contour", check=False)

    monkeypatch.setattr(timing, "time", clock)
    monkeypatch.setattr(timing, "solve", modelled_solve)


def test_every_claim_has_a_fault():
    assert set(FAULTS) == set(CLAIMS)


@pytest.mark.parametrize("id", FAULTS)
@pytest.mark.slow
def test_a_planted_fault_flips_the_verdict(id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claim, needed = CLAIMS[id], []
    if claim.reads:
        *needed, _ = jobs_for(f"claims/by-id/{id}", **SETTINGS.get(id, SMALL))

    def verdict():
        return claim.test(Run(compute(needed), quick=False)).verdict

    with planted(*FAULTS[id]), np.errstate(all="ignore"):
        assert verdict() == ("confirmed" if RECORDED[id] == "refuted" else "refuted")
    assert verdict() == RECORDED[id]
