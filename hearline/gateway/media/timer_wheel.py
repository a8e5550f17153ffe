"""Finds what is due without looking at all that is not."""

import math
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class TimerWheel(Generic[_Item]):
    def __init__(self, slot_seconds: float) -> None:
        self._slot_seconds = slot_seconds
        self._slots: dict[int, dict[_Item, float]] = {}
        self._slot_of: dict[_Item, int] = {}

    def set(self, item: _Item, due: float) -> None:
        """In place of any earlier time. Infinity removes it."""
        if (slot := self._slot_of.pop(item, None)) is not None:
            del self._slots[slot][item]
            if not self._slots[slot]:
                del self._slots[slot]
        if due < math.inf:
            slot = self._slot_of[item] = int(due / self._slot_seconds)
            self._slots.setdefault(slot, {})[item] = due

    def due(self, now: float) -> list[_Item]:
        """They stay until they are set again."""
        last = int(now / self._slot_seconds)
        slots = [items for slot, items in self._slots.items() if slot <= last]
        return [item for items in slots for item, due in items.items() if due <= now]
