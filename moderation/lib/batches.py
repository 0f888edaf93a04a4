"""Take items in batches that are limited by weight as well as by number."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def batches(items: Iterable[T], count: int, weight: int, weigh: Callable[[T], int]) -> Iterator[list[T]]:
    """A batch ends with the item that reaches either limit. Nothing beyond that item has been read."""
    batch, total = [], 0
    for item in items:
        batch.append(item)
        total += weigh(item)
        if len(batch) >= count or total >= weight:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch
