"""The meaning of a stream's payload type numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hearline.codecs import Codec

_COMFORT_NOISE = 13


@dataclass(frozen=True, slots=True)
class PayloadTypes:
    """What each payload type number was agreed to mean."""

    codecs: Mapping[int, Codec] = field(default_factory=dict)
    events: frozenset[int] = frozenset()
    comfort_noise: frozenset[int] = frozenset({_COMFORT_NOISE})
    redundant: Mapping[int, int] = field(default_factory=dict)
    """RFC 2198's types, and their clock rates."""
    repair: Mapping[int, str] = field(default_factory=dict)
    """The types of repair packets, and their FEC schemes."""
    events_dropped: bool = False
    """Only an earlier SDP had events, so digits may now come as tones."""

    @property
    def numbers(self) -> set[int]:
        return {*self.codecs, *self.events, *self.comfort_noise, *self.redundant, *self.repair}

    def after(self, earlier: "PayloadTypes") -> "PayloadTypes":
        """A number keeps its meaning until it is given another (RFC 3264 section 8.3.2).

        UniMRCP's session refresh leaves out telephone-event, and it goes on sending digits.
        """
        taken = self.numbers
        codecs = {number: each for number, each in earlier.codecs.items() if number not in taken}
        redundant = {number: rate for number, rate in earlier.redundant.items() if number not in taken}
        repair = {number: scheme for number, scheme in earlier.repair.items() if number not in taken}
        return PayloadTypes(
            {**codecs, **self.codecs},
            self.events | (earlier.events - taken),
            self.comfort_noise | (earlier.comfort_noise - taken),
            {**redundant, **self.redundant},
            {**repair, **self.repair},
            events_dropped=not self.events,
        )
