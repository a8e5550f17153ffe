"""What a worker and a second-pass process say to each other, as pickles on a socket pair."""

from collections.abc import Sequence
from dataclasses import dataclass

from hearline.compiled import Floats
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.grammar_data import GrammarUse
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.transcript import Vocabulary

CANCEL = "cancel"
"""Stops the work in hand, which is then answered with an InterruptedError."""
SEND_GRAMMARS = "send grammars"
"""The reply to work whose grammars the process does not have."""


@dataclass(frozen=True)
class Decode:
    """Without `speech`, the grammars are only made ready."""

    model: str
    uses: Sequence[GrammarUse]
    speech: Speech | None = None
    first: Sequence[Hypothesis] = ()
    n_best: int = 1


@dataclass(frozen=True)
class Score:
    """Answered with the CTC model's log probabilities."""

    samples: Floats
    rate: int


@dataclass(frozen=True)
class Transcribe:
    """Answered with Whisper's words."""

    language: str
    phrases: Sequence[str]
    samples: Floats
    rate: int


Work = Decode | Score | Transcribe


@dataclass(frozen=True)
class Ready:
    """A process's first message."""

    models: Sequence[str]
    """Those that it has loaded."""
    faults: Sequence[str]
    """Why any others cannot be."""
    vocabulary: Vocabulary | None
    """The CTC model's."""
