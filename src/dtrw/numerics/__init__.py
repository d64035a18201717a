"""General numerical tools. They know nothing of random walks, and every other package uses them.

- ``arrays``: type aliases for NumPy arrays.
- ``checks``: validation of users' arguments.
- ``named``: a read-only mapping from names to items.
- ``progress``: progress callbacks, and the splitting of long loops into blocks.
- ``special``: special functions, in forms that avoid cancellation.
- ``quadrature``: contours for inverse Laplace and Z-transforms, and Gauss rules.
- ``curves``: piecewise-linear functions, and adaptive sampling of a function.
- ``sources``, ``outlines``: digests of the library's source code, which invalidate caches.
- ``jit``: the ``kernel`` decorator, which compiles a function with Numba.
- ``bits``: the compiled random number generator.
- ``powers``: compiled ``log2`` and ``exp2`` that the compiler can vectorise.

Only the last three import Numba.
"""
