"""Checks on the fast kernels: large statistical tests, and an inspection of their machine code.

``benchmarks/run statistics`` tests that Monte Carlo samples the exact distributions.
``benchmarks/run vectorisation`` checks that the compiler has used SIMD instructions.
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
from clock import Row

from dtrw import Problem, Sibuya, solve
from dtrw.numerics import bits
from dtrw.paper.judging import SIGNIFICANCE, chi_square_p
from dtrw.sampling import unbiased, vectorised_moves
from dtrw.solvers.lattice import kernels
from dtrw.waiting import draws

SAMPLES = 10**8
WALKS = {
    "α = 0.5": Problem(0.5),
    "α = 0.9": Problem(0.9),
    "a trap with a drift": Problem(0.7, potential="8*x^2", drift=0.3, initial=0.6),
    "absorbing boundaries": Problem(0.7, boundary="absorbing", initial=0.6),
    "a potential that varies in time": Problem(0.7, potential="x*sin(20*t)"),
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2,+popcnt"}


def statistics() -> Iterator[Row]:
    """Yield chi-square p-values: 1e8 paths against ``fd``, and 1e8 waits against their law."""
    for name, problem in WALKS.items():
        counts = solve(problem, 0.5, "mc", paths=SAMPLES, seed=1).counts
        exact = solve(problem, 0.5, "fd")
        if problem.jumps.absorbing:
            counts = np.append(counts, SAMPLES - counts.sum())
        p_value = chi_square_p(counts, np.append(exact.probability, exact.released)[: len(counts)])
        yield Row(
            f"`mc`: p-value of 10⁸ paths, {name}", p_value, "against `fd`", at_least=SIGNIFICANCE
        )
    for alpha in (0.1, 0.5, 0.9):
        law, rng, longest = Sibuya(alpha), np.random.default_rng(1), (SAMPLES / 100) ** (1 / alpha)
        edges = np.unique(np.r_[0:4096, np.geomspace(4096, longest, 500).round()])
        bins = (np.searchsorted(edges, law.rvs(SAMPLES // 20, rng)) - 1 for _ in range(20))
        counts = sum(np.bincount(batch, minlength=len(edges)) for batch in bins)
        p_value = chi_square_p(counts, -np.diff(law.sf(edges), append=0))
        detail = f"bins out to 10^{math.log10(longest):.0f} steps"
        yield Row(
            f"`mc`: p-value of 10⁸ waits, α = {alpha}", p_value, detail, at_least=SIGNIFICANCE
        )


def vectorisation() -> Iterator[Row]:
    """Yield the number of hot kernels that use 256-bit or 512-bit registers, on x86-64 only."""
    if os.uname().machine != "x86_64":
        return
    for target, settings in (("this processor", {}), ("AVX2 only", AVX2)):
        with tempfile.TemporaryDirectory() as cache:  # cached code cannot be inspected
            environment = os.environ | settings | {"NUMBA_CACHE_DIR": cache}
            widths = json.loads(
                subprocess.check_output([sys.executable, __file__], env=environment)
            )
        detail = ", ".join(f"`{name}` {width}" for name, width in widths.items())
        count = sum(width != "scalar" for width in widths.values())
        yield Row(f"kernels vectorised, {target}", count, detail, at_least=len(widths))


def _register_widths() -> dict[str, str]:
    """Compile the hot kernels, and return the widest register that each uses for its main work."""
    solve(Problem(0.9), 0.5, "mc", paths=10)
    solve(Problem(0.9, drift=1), 0.5, "mc", paths=10)
    solve(Problem(0.9), 0.5, "fd")
    instructions = {
        bits.draw_words: "vpaddq",
        draws.draw_common: "vp(cmp|max|min)",
        unbiased.count_jumps: "vpaddd",
        vectorised_moves.draw_homogeneous_moves: "vp(cmp|max|min)",
        vectorised_moves.apply_moves: "vp(max|min)",
        draws.invert_tail: "vfmadd",
        kernels.add_recent: "vfmadd",
        kernels.net_inflow: "vfn?madd",
    }
    widths = {}
    for kernel, instruction in instructions.items():
        code = kernel.inspect_asm(kernel.signatures[0]).partition(".Lfunc_end0")[0]
        packed = re.finditer(rf"{instruction}.*%(?P<width>[yz]mm)", code)
        widths[kernel.__name__] = max((match["width"] for match in packed), default="scalar")
    return widths


if __name__ == "__main__":
    print(json.dumps(_register_widths()))
