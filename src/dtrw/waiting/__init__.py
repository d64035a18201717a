"""Waiting laws: the distributions of the number of time steps between one jump and the next.

- ``law``: the base class ``WaitingLaw``, and the representations of a law that solvers ask for.
- ``sibuya``: the paper's power law, with its transform and its jump-count distribution.
- ``geometric``: memoryless waiting times, which give ordinary diffusion.
- ``tabulated``: any law with bounded waiting times, given as a table.
- ``tempered``: the Sibuya law with an exponential cut-off.
- ``power_laws``: Sibuya laws, tempered or not, whose exponent varies from site to site.
- ``sampler``: the alias table from which Monte Carlo draws waiting times.
- ``draws``: the compiled kernels that draw them.

Throughout, W is a waiting time in steps, ``phi(m) = P(W = m)`` and ``Phi(m) = P(W > m)``. The
Z-transform ``phi(z) = E[z**W]`` is evaluated at ``z = exp(-s)``.
"""

from dtrw.waiting.geometric import Geometric
from dtrw.waiting.law import WaitingLaw
from dtrw.waiting.sibuya import Sibuya
from dtrw.waiting.tabulated import Tabulated

__all__ = ["Geometric", "Sibuya", "Tabulated", "WaitingLaw"]
