"""The ``kernel`` decorator, which compiles a function with Numba and caches the machine code.

Importing Numba is slow, so modules that define kernels are imported only when they are first used.

Numba's own cache does not notice an edit to a kernel that is called from another file, and raises
if a file is damaged or cannot be written. Its index is written apart from its data, so a failed
write, or two processes at once, can pair a key with other machine code. ``_KernelCache`` therefore
takes its place. Numba has no public way to do that, so this module, and no other, sets the private
attribute ``_cache`` of a dispatcher and uses the undocumented ``numba.core.caching``.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps
from numba.extending import is_jitted

from dtrw.numerics.sources import code_digest

Function = TypeVar("Function", bound=Callable[..., object])

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel(function: Function) -> Function:
    """Return ``function`` as a Numba kernel, which is compiled at its first call.

    The kernel releases the GIL and may use fused multiply-adds. Division by zero gives inf or NaN,
    as in NumPy. The machine code of a function at the top level of one of the library's modules is
    cached on disk, if a writable folder exists.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    if function.__module__.startswith("dtrw.") and function.__qualname__.isidentifier():
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


class _KernelCache(NullCache):  # type: ignore[misc]
    """The disk cache of one kernel, with one self-contained file for each signature.

    A file's name holds digests of all that its machine code was made from, and its contents begin
    with a checksum. There is no index, so whatever becomes of a write, a file either holds the code
    that its name says or is ignored. Saving deletes the files of the module's other versions.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self._prefix = f"{function.__module__}.{sys.implementation.cache_tag}"
        self._version = _digest(code_digest(function.__module__), numba.__version__, np.__version__)

    @cached_property
    def _numba(self) -> Any:
        """Numba's choice of folder, and its serialiser. Without a writable folder, it raises."""
        return CompileResultCacheImpl(self._function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached result of compiling for a signature, or None if there is none."""
        context.refresh()
        with suppress(Exception):  # whatever the fault, the kernel can still be compiled
            contents = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                saved_signature, reduced = pickle.loads(payload)
                if saved_signature == signature:  # two types can print alike
                    return self._numba.rebuild(context, reduced)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save the result of compiling for a signature, if that is possible."""
        with suppress(Exception):  # on a full disk, the kernel is compiled again next time
            if not self._numba.check_cachable(compiled):
                return
            path = self._path(signature, compiled.codegen)
            self._numba.locator.ensure_cache_path()
            for other in path.parent.glob(f"{self._prefix}.*.nbc"):
                if self._version not in other.name:
                    with suppress(OSError):  # it may be gone already, or belong to another user
                        other.unlink()
            payload = dumps((signature, self._numba.reduce(compiled)))
            path.write_bytes(hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for a signature, on this processor, of the kernel as it is in memory."""
        key = _digest(signature, codegen.magic_tuple(), *_definition(self._function, set()))
        folder = Path(self._numba.locator.get_cache_path())
        return folder / f"{self._prefix}.{self._version}.{key}.nbc"


def _definition(value: Any, visited: set[int]) -> Iterator[object]:
    """Yield the bytecode and the constants that Numba compiles for a kernel and all that it uses.

    They are read from memory, since a source file may have been edited after it was imported.
    """
    value = value.py_func if is_jitted(value) else value
    if inspect.isfunction(value) and value.__module__.startswith("dtrw."):
        yield value.__module__, value.__qualname__
        if id(value) not in visited:
            visited.add(id(value))
            yield from _definition(value.__defaults__, visited)
            yield from _definition_of_code(value.__code__, value, visited)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _definition(item, visited)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, int | float | complex | str | np.generic):
        yield value
    else:  # a module, a class such as a named tuple, or another library's function
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)


def _definition_of_code(code: CodeType, function: Any, visited: set[int]) -> Iterator[object]:
    """Yield the ``_definition`` of a function's code, or of code that is nested in it."""
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _definition_of_code(constant, function, visited)
        else:
            yield None if constant is function.__doc__ else constant
    used = [function.__globals__.get(name) for name in code.co_names]
    modules = [each for each in used if isinstance(each, ModuleType)]
    own = (vars(module) for module in modules if module.__name__.startswith("dtrw."))
    for value in (*used, *(names.get(name) for names in own for name in code.co_names)):
        yield from _definition(value, visited)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
