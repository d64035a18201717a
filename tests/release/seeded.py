"""The seeded cases. Each is a function that returns named arrays.

A record holds what its release returned, under the case's name. Add cases freely, but never change
or remove one that a record names. A name's prefix is the loop of ``mc`` that made its paths in
v0.1.0-b161fd0, in the order of the table in ``docs/methods.md``:

- ``plain`` counts the jumps of an unbiased walk in 1-D;
- ``lanes`` moves 32 paths side by side, and ``windows`` does so through several windows of steps;
- ``potential`` evaluates the potential at each jump;
- ``single`` follows one path at a time.
"""

from functools import partial

import numpy as np

import dtrw
from dtrw import Geometric, Jumps, Problem, Sibuya, Tabulated, Walk

PATHS, SEED = 5000, 2017
"""Paths are seeded in blocks of 1024, so this covers several whole blocks and part of another."""

TRAP = {"alpha": 0.6, "dx": 0.2, "potential": "x^2", "boundary": "absorbing", "initial": "1 + x"}
TRAP_TIME = 3
SQUARE = [(-1, 1), (-1, 1)]
SHAKEN = "2*x*sin(10*t) + x^2"


def densities(source, t):
    """Count the paths at each site, at one time or several."""
    found = dtrw.solve(source, t, "mc", paths=PATHS, seed=SEED, check=False)
    if np.ndim(t) == 0:
        return {"counts": found.counts, "mean_jumps": found.mean_jumps}
    return {name: [getattr(each, name) for each in found] for name in ("counts", "mean_jumps")}


def trajectories(source, t):
    """Follow the paths, and keep a few from each block."""
    found = dtrw.trajectories(source, t, frames=6, paths=PATHS, seed=SEED)
    return {"t": found.t, "x": found.x[::400], "msd": found.msd().value}


def first_passages(source, t):
    """Find when each path is absorbed, and keep a few times from each block."""
    times = dtrw.first_passage_times(source, t, paths=PATHS, seed=SEED)
    absorbed = times[np.isfinite(times)]
    return {"times": times[::100], "absorbed": len(absorbed), "mean": absorbed.mean()}


def waits(law):
    """Draw waiting times from a law."""
    return {"waits": law.rvs(20, rng=1)}


def case(observe, t, **arguments):
    """Make a case that observes a ``Problem``, by default on a coarse grid."""
    return lambda: observe(Problem(**{"alpha": 0.7, "dx": 0.1} | arguments), t)


_TABLE, _SLOW = Tabulated([0, 0.5, 0, 0.5]), Geometric(1e-4)
_JUMP_LAW = {-1: 0.6, 3: 0.4}
_LAYERS = "0.1 + 0.2*(x > 0.23)"

CASES = {
    # The first release named these.
    "paper": lambda: densities(Problem(0.5), 0.5),
    "trap": case(densities, TRAP_TIME, **TRAP),
    "table": lambda: densities(Walk(_TABLE, Jumps.line(7), 3), 20),
    "slow": lambda: densities(Walk(_SLOW, Jumps.line(7, "periodic"), 3), 10**5),
    **{repr(law): partial(waits, law) for law in (Sibuya(0.3), _SLOW, _TABLE)},
    "plain: reflecting": case(densities, 2, initial=0.33),
    "plain: unbounded": case(densities, 0.5, boundary="free"),
    "plain: periodic profile": case(densities, 1, boundary="periodic", initial="1 + x"),
    "lanes: several times": case(densities, [0.1, 0.5, 2]),
    "lanes: self-jumps": case(densities, 1, r=0.6),
    "lanes: drift": case(densities, 1, drift=0.4, boundary="periodic"),
    "lanes: Robin wall": case(densities, 3, boundary=("absorbing", {"leak": 0.5})),
    "lanes: 2-D": case(densities, 1, dx=0.25, domain=SQUARE, potential="x^2 + y"),
    "lanes: 3-D": case(densities, 2, dx=0.5, domain=[(-1, 1)] * 3),
    "lanes: time-dependent potential": case(densities, [0.5, 1], potential=SHAKEN),
    "lanes: step potential": case(densities, 2, potential="2*(x > 0.23)"),
    "lanes: layered traps": case(densities, 2, diffusivity=_LAYERS, medium="traps"),
    "lanes: layered barriers": case(densities, 2, diffusivity=_LAYERS, medium="barriers"),
    "lanes: trajectories": case(trajectories, 2, boundary="free"),
    "lanes: trajectories in 2-D": case(trajectories, 3, domain=SQUARE, boundary="absorbing"),
    "lanes: first passages": case(first_passages, 10, boundary="absorbing", drift=0.1),
    "windows: densities": case(densities, [1, 2, 3.5], dx=0.02, potential=SHAKEN),
    "windows: trajectories": case(trajectories, 3.5, dx=0.02, potential=SHAKEN),
    "windows: first passages": case(
        first_passages, 3.5, dx=0.02, potential=SHAKEN, boundary="absorbing"
    ),
    # The choice of loop fixes the paths too. These two lie on either side of its threshold.
    "windows: below the threshold": case(densities, 0.021, alpha=0.2, potential=SHAKEN),
    "potential: above the threshold": case(densities, 0.03, alpha=0.2, potential=SHAKEN),
    "potential: densities": case(densities, [0.5, 1], alpha=0.2, potential=SHAKEN, dx=0.05),
    "potential: 2-D": case(
        densities, 1, alpha=0.1, dx=0.2, domain=SQUARE, potential="x*y*cos(5*t)"
    ),
    "potential: trajectories": case(trajectories, 1, alpha=0.2, potential=SHAKEN, dx=0.05),
    "potential: first passages": case(
        first_passages, 1, alpha=0.2, potential=SHAKEN, dx=0.05, boundary="absorbing"
    ),
    "single: decay": case(densities, [0.5, 1], decay="0.5 + 0.3*x"),
    "single: time-dependent decay": case(densities, 1, decay="t", potential=SHAKEN),
    "single: age": case(densities, 1, age=0.5),
    "single: tempering": case(densities, 1, tempering=2),
    "single: layered alpha": case(densities, 1, alpha="0.6 + 0.2*(x > 0.23)"),
    "single: jump law": lambda: densities(
        Walk(Sibuya(0.7), Jumps.tabulated(_JUMP_LAW, 11, "periodic"), 5), 50
    ),
    "single: trajectories": case(trajectories, 2, decay=0.3),
    "single: first passages": case(first_passages, 5, boundary="absorbing", tempering=1),
}
