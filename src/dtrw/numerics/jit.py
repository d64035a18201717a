"""The ``kernel`` decorator, which compiles a function with Numba and caches the machine code.

Importing Numba is slow, so modules that define kernels are imported only when they are first used.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from dtrw.numerics.sources import code_digest

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Return ``function`` as a Numba kernel, which is compiled at its first call.

    The kernel releases the GIL and may use fused multiply-adds. Division by zero gives inf or NaN,
    as in NumPy. The machine code is cached on disk if a writable folder exists.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    with suppress(RuntimeError):  # there is no writable folder
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, extended to notice edits to imported modules and to survive damage.

    Numba's own cache watches a kernel's source file, but not the files of the kernels that it
    calls. It also raises on every load once a cache file is truncated, for example by a power cut.
    """

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), code_digest(self._py_func.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # on a full disk, the kernel is compiled again next time
            super().save_overload(signature, compiled)
