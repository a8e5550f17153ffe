"""Which calls a tick steps. Left to chance, some ticks would be many times as long as others."""

from collections.abc import Hashable
from typing import Generic, Protocol, TypeVar


class _Call(Hashable, Protocol):
    @property
    def queued(self) -> float: ...


Call = TypeVar("Call", bound=_Call)


class RoundRobin(Generic[Call]):
    """Calls that have audio worth a step, but whose result could not be due yet."""

    def __init__(self) -> None:
        self._deadlines: dict[Call, float] = {}

    def __len__(self) -> int:
        return len(self._deadlines)

    def __contains__(self, call: Call) -> bool:
        return call in self._deadlines

    def add(self, call: Call, deadline: float) -> None:
        self._deadlines[call] = deadline

    def remove(self, call: Call) -> None:
        self._deadlines.pop(call, None)

    def take(self, seconds: float) -> list[Call]:
        """Those with the earliest deadlines, until their audio adds up to `seconds`."""
        taken = []
        for call in sorted(self._deadlines, key=self._deadlines.__getitem__):
            if seconds <= 0:
                break
            seconds -= call.queued
            taken.append(call)
            del self._deadlines[call]
        return taken
