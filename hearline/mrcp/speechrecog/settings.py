"""What an operator can set for every channel. Times are seconds."""

from dataclasses import dataclass, field

from hearline.mrcp.speechrecog.nlsml import Dialect
from hearline.mrcp.wire.framer import MAX_MESSAGE_BYTES
from hearline.recognizer.enrollment.phrases import (
    CLASH_THRESHOLD,
    CONSISTENCY_THRESHOLD,
    MAX_TAKES,
    TAKES_NEEDED,
)

MAX_TIMEOUT = 3600.0
MAX_N_BEST = 100


@dataclass(frozen=True)
class Defaults:
    """The value of each header until a client sends its own."""

    confidence_threshold: float = 0.5
    sensitivity_level: float = 0.5
    speed_vs_accuracy: float = 0.5
    n_best_list_length: int = 1
    no_input_timeout: float = 7.0
    recognition_timeout: float = 30.0
    """The RFC's 10 s cuts off a card number that is read or keyed with pauses."""
    speech_complete_timeout: float = 0.5
    speech_incomplete_timeout: float = 1.5
    """Long enough for the breath between two groups of digits."""
    dtmf_interdigit_timeout: float = 5.0
    dtmf_term_timeout: float = 2.0
    """The RFC's 10 s is dead air for a caller who has keyed everything but the terminator."""
    dtmf_buffer_time: float = 5.0
    num_min_consistent_pronunciations: int = field(default=TAKES_NEEDED, kw_only=True)
    consistency_threshold: float = field(default=CONSISTENCY_THRESHOLD, kw_only=True)
    clash_threshold: float = field(default=CLASH_THRESHOLD, kw_only=True)

    def __post_init__(self) -> None:
        for name in Defaults.__dataclass_fields__:
            low, high = _range_of(name)
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {getattr(self, name)}")


def _range_of(name: str) -> tuple[float, float]:
    if name.endswith(("_timeout", "_time")):
        return 0, MAX_TIMEOUT
    counts = {"n_best_list_length": MAX_N_BEST, "num_min_consistent_pronunciations": MAX_TAKES}
    return (1, counts[name]) if name in counts else (0, 1)


@dataclass(frozen=True)
class ChannelSettings(Defaults):
    nlsml: Dialect = field(default_factory=Dialect)
    strict_grammars: bool = False
    personal_uri_prefixes: tuple[str, ...] = field(default=(), kw_only=True)
    """Grammar URIs that begin with one of these name personal grammars, and are never fetched."""
    reject_early_speech: bool = False
    """Cause 007 for audio that opens in speech. Off: most clients send no audio until they have asked."""
    max_queue: int = 16
    """Recognitions that are PENDING; and, counted apart, requests that wait for a grammar to load."""
    max_active_grammars: int = 256
    max_defined_grammars: int = 1000
    max_defined_bytes: int = 64 * 1024 * 1024
    max_decoded_bytes: int = MAX_MESSAGE_BYTES
    """A body after its Content-Encoding is undone."""
    max_input_waveform_seconds: float = 600.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if "" in self.personal_uri_prefixes:
            raise ValueError("personal_uri_prefixes has an empty prefix, which every grammar would match")
