"""What a recognition gives back, while it runs and when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from hearline.compiled import Floats, Mask

Status = Literal["match", "no-match", "no-input", "error"]
Mode = Literal["speech", "dtmf"]
Pass = Literal["first", "second"]


class Match(Enum):
    """How the input so far stands against the grammars."""

    NONE = "none"
    """Nothing yet, or input that fits no grammar."""
    PARTIAL = "partial"
    """The start of a sentence."""
    EXTENSIBLE = "extensible"
    """A whole sentence that could still go on."""
    FINAL = "final"
    """A whole sentence that nothing can follow, or nothing that is worth waiting for."""

    @property
    def is_whole(self) -> bool:
        return self is Match.EXTENSIBLE or self is Match.FINAL


class Progress(NamedTuple):
    """The state of a running recognition. Times are seconds of audio since it began."""

    heard: float = 0.0
    speech_start: float | None = None
    """When the caller began; None until they have. It moves on if a louder voice takes over."""
    silence: float = 0.0
    """How long the caller has been silent since last speaking; 0 before any speech."""
    match: Match = Match.NONE
    untold: float = 0.0
    """How much more `silence` may turn out to be, without any more audio, than it says now."""
    paused_when_whole: bool = False
    """A whole sentence stood at the end of some pause."""
    longest_pause: float = 0.0
    """Between the caller's words."""
    level: float | None = None
    """The caller's, in dBFS."""
    faint: bool = False
    """The speech is too faint to be surely the caller's. If something louder comes, it never was."""
    promising: bool = False
    """Faint speech has gone on for long enough to tell, and follows the grammars closely."""
    confidence: float = 0.0
    """That faint speech is a sentence of the grammars. It is worked out only in a pause."""
    steady: bool = False
    """The line has only its steady noise, so nothing but the times will change until a new sound comes."""


@dataclass(frozen=True, slots=True, eq=False)
class Loudness:
    """Of a recognition's latest frames, whoever made the sound in them."""

    levels: "Floats"
    """In dBFS."""
    is_speech: "Mask"
    frame_seconds: float


@dataclass(frozen=True, slots=True)
class Word:
    word: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One sentence that the search found, before its tags are run."""

    grammar_index: int
    words: tuple[Word, ...]
    confidence: float
    share: float = 1.0
    """Its posterior among the sentences found, which is a factor of `confidence`."""
    sound: int | None = None
    """Sentences that sound the same have the same number. They are one rival, and do not split a share."""
    is_revised: bool = False
    """A second pass has had its say."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """One sentence with its meaning."""

    text: str
    meaning: Any
    confidence: float
    grammar: str
    words: tuple[Word, ...] = ()
    slots: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Where the grammar is a builtin, Nuance's keys for it."""

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "meaning": self.meaning,
            "confidence": round(self.confidence, 3),
            "grammar": self.grammar,
            "words": [
                {
                    "word": word.word,
                    "start": round(word.start, 2),
                    "end": round(word.end, 2),
                    "confidence": round(word.confidence, 3),
                }
                for word in self.words
            ],
        }


@dataclass(frozen=True, slots=True)
class Result:
    """The outcome of one input. `candidates` is best first, and empty unless the status is "match"."""

    status: Status
    candidates: tuple[Candidate, ...] = ()
    mode: Mode = "speech"
    error: str | None = None
    given_by: Pass | None = None
    """None where no speech was searched."""
    rejected: Candidate | None = field(default=None, compare=False, repr=False)
    """The best guess at a no-match. It is for the records, and no client is given it."""

    def to_json(self) -> dict[str, Any]:
        """The shape that `--json` and HTTP share."""
        nothing = Candidate("", None, 0.0, "").to_json() | {"grammar": None}
        return {
            "status": self.status,
            **(self.candidates[0].to_json() if self.candidates else nothing),
            "mode": self.mode,
            "alternatives": [candidate.to_json() for candidate in self.candidates[1:]],
            "error": self.error,
            **({"pass": self.given_by} if self.given_by else {}),
        }
