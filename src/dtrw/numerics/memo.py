"""A small cache for methods whose one argument is nearly always the same."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def memoized(method: Callable[[Owner, Key], Value]) -> Callable[[Owner, Key], Value]:
    """Keep a method's first result and its latest one.

    Unlike ``functools.lru_cache``, it stores them on the instance. So they are freed with it, and
    the instance can still be pickled.
    """

    @wraps(method)
    def cached(self: Owner, key: Key) -> Value:
        results = vars(self).setdefault(f"_{method.__name__}_results", {})
        if (result := results.get(key)) is None:
            if len(results) > 1:
                results.popitem()
            result = results[key] = method(self, key)
        return result

    return cached
