"""What an operator can set for every channel. Times are seconds."""

from dataclasses import dataclass, field

from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.speechrecog.nlsml import Dialect
from hearline.mrcp.wire.framer import MAX_MESSAGE_BYTES
from hearline.recognizer.enrollment.phrases import (
    CLASH_THRESHOLD,
    CONSISTENCY_THRESHOLD,
    MAX_TAKES,
    TAKES_NEEDED,
)

MAX_N_BEST = 100


@dataclass(frozen=True)
class Defaults:
    """The value of each header until a client sends its own."""

    confidence_threshold: float = 0.5
    sensitivity_level: float = 0.5
    speed_vs_accuracy: float = 0.5
    n_best_list_length: int = 1
    no_input_timeout: float = 7.0
    # The RFC's 10 s cuts off a card number that is read or keyed with pauses.
    recognition_timeout: float = 30.0
    speech_complete_timeout: float = 0.5
    # Long enough for the breath between two groups of digits.
    speech_incomplete_timeout: float = 1.5
    dtmf_interdigit_timeout: float = 5.0
    # The RFC's 10 s is dead air for a caller who has keyed everything but the terminator.
    dtmf_term_timeout: float = 2.0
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
    """Refuse grammars that depart from their specification."""
    personal_uri_prefixes: tuple[str, ...] = field(default=(), kw_only=True)
    """Grammar URIs that begin so name personal grammars, and are never fetched."""
    reject_early_speech: bool = False
    """Give cause 007 if audio opens in speech. Most clients send none before RECOGNIZE."""
    max_queue: int = 16
    """PENDING recognitions; and, counted apart, requests that wait for a grammar."""
    max_active_grammars: int = 256
    """In one request."""
    max_defined_grammars: int = 1000
    """On one channel."""
    max_defined_bytes: int = 64 * 1024 * 1024
    """Of those grammars together."""
    max_decoded_bytes: int = MAX_MESSAGE_BYTES
    """Of a body, once decompressed."""
    max_input_waveform_seconds: float = 600.0
    """Of the audio at an Input-Waveform-URI."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if "" in self.personal_uri_prefixes:
            raise ValueError("personal_uri_prefixes has an empty prefix, which every grammar would match")
