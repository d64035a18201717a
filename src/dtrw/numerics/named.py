"""The read-only mapping on which ``System`` and ``Solutions`` are built."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

Item = TypeVar("Item")


class ByName(Mapping[str, Item]):
    """A read-only mapping from names to items, which keeps the order in which they were given."""

    def __init__(self, items: Mapping[str, Item]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> Item:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        items = ", ".join(f"{name}={item!r}" for name, item in self.items())
        return f"{type(self).__name__}({items})"
