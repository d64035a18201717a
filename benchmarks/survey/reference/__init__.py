"""Reference solutions of the continuum equation, which share no code with the library.

Let a be the net rate at which walkers arrive at a place, and w the rate at which they leave it. In
the absence of decay, w is the convolution of a with the renewal density K, whose Laplace transform
is ``1 / ((s + tempering)**alpha - tempering**alpha)``. With the decay rate k,

    du/dt = a - k u,        a = div(grad(D w) + D w grad(V) - v w) + source,

and each past arrival counts in the convolution only if it has survived. The initial walkers add
``u(0) K(t + age)`` to w.

    mesh            graded meshes in space and time
    volumes         the finite-volume equations
    kernel          the renewal density
    integrators     Laplace inversion for steady coefficients, and BDF2 for any others
    extrapolation   Richardson extrapolation, and the estimate of the reference's own error
"""

from survey.reference.extrapolation import SHARP, Reference

__all__ = ["SHARP", "Reference"]
