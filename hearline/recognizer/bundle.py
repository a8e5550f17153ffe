"""A model bundle: a folder with the network, the lexicon, a model card, and the settings in model.json."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from hearline.errors import HearlineError
from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import ONSET_COLUMN, STATES_PER_PHONE
from hearline.transcode.mel import FeatureSettings

FORMAT_VERSION = 3
"""Each version only adds fields, whose defaults serve the earlier ones."""
SHIPPED_MODEL = Path(__file__).resolve().parents[1] / "model"
SETTINGS_FILE = "model.json"
NETWORK_FILE = "network.onnx"
CARD_FILE = "MODEL_CARD.md"


class ModelError(HearlineError):
    """A model bundle is missing, damaged or from a later release."""


@dataclass(frozen=True)
class Timing:
    stack: int
    """Feature frames in one network input."""
    stride: int
    """Feature frames from one network frame to the next."""
    past: int
    """Network frames that an output depends on before its own."""
    look_ahead: int
    """Network frames by which the output lags the input."""
    onset_lead: int
    """Network frames by which the onset head runs ahead of the others."""

    def __post_init__(self) -> None:
        # The kernels check no index.
        if not (0 < self.stride <= self.stack and 0 <= self.onset_lead <= self.look_ahead):
            raise ValueError("the stride must be from 1 to the stack, and onset_lead within look_ahead")


@dataclass(frozen=True)
class Topology:
    phones: tuple[str, ...] = PHONES
    states_per_phone: int = STATES_PER_PHONE
    skip_penalty: float = 1.0
    """For each state passed over. Skips let a phone last a single frame."""
    word_penalty: float = 5.0
    hesitation_penalty: float = 6.0
    """For an "um" or "uh", which may come between any two words."""


@dataclass(frozen=True)
class Scoring:
    prior_scale: float = 0.6
    """How far each posterior is divided by its prior."""
    context_weight: float = 0.3
    """Of the heads for the phones before and after."""
    edge_share: float = 0.4
    """The part of the best context's score that a word's edge gets, where the neighbour is not known."""
    garbage_penalty: float = 2.5
    """For each frame of speech that GARBAGE takes, below the best state's score."""


@dataclass(frozen=True)
class Calibration:
    """See confidence.py."""

    temperature: float = 3.5
    temperature_per_misfit: float = 3.5
    intercept: float = -1.0
    mean_misfit: float = -2.4
    worst_misfit: float = -0.5
    log_frames: float = 2.1
    noise_bonus: float = 0.0
    """For each frame of its words, a sentence must lead noise by this much."""
    wrong_length_penalty: float = 1.0
    """For a competitor that is the grammar's words, but too few or too many."""
    short_speech: tuple[float, float, float, float, float] = (-4.9, 0.0, -0.7, 4.3, -4.5)
    """Where common words were tried: in place of the four from `intercept` on, and then for their lead."""


@dataclass(frozen=True)
class Spotting:
    """See spotter.py. `python -m benchmarks.spotting --fit` fits them."""

    phone_bonus: float = 3.5
    """The misfit that one more phone makes up for. The rest give a detection's log odds."""
    intercept: float = -4.495
    fit: float = 0.139
    phones: float = 0.78
    mean_fit: float = 1.43
    fall: float = -0.045
    log_frames: float = 1.184
    alone: float = 4.222


@dataclass(frozen=True)
class NgramScoring:
    """`python -m benchmarks.ngrams --fit` chooses them."""

    language_weight: float = 2.0
    """What multiplies the log probabilities of an n-gram model."""
    word_penalty: float = 0.0
    unknown_penalty: float = 4.0
    """More, for a word that the model lacks."""


@dataclass(frozen=True)
class EnrollmentScoring:
    """See enrollment/scoring.py. `python -m benchmarks.enrollment_fit` fits them."""

    temperature: float = 0.04
    stranger: float = 0.79
    """The usual distance between different phrases."""
    enrolled: tuple[float, float, float, float, float] = (3.17, -7.36, -9.0, 1.81, -2.36)
    """The logistic weights of the evidence that any enrolled phrase was said."""
    same: tuple[float, float, float, float] = (6.04, -17.06, -3.88, 1.48)
    """Those of the evidence that two recordings are of one phrase."""

    def __post_init__(self) -> None:
        if not self.temperature > 0:
            raise ValueError("the temperature must be above 0")


@dataclass(frozen=True)
class ModelSettings:
    timing: Timing
    log_priors: tuple[float, ...]
    """Of each state, each phone before and each phone after."""
    language: str = "en-US"
    features: FeatureSettings = field(default_factory=FeatureSettings)
    topology: Topology = field(default_factory=Topology)
    scoring: Scoring = field(default_factory=Scoring)
    calibration: Calibration = field(default_factory=Calibration)
    hears_loss: bool = False
    """Whether each frame of the network's input ends with the share of it that was lost."""
    spotting: Spotting = field(default_factory=Spotting)
    ngrams: NgramScoring = field(default_factory=NgramScoring)
    enrollment: EnrollmentScoring | None = None
    """None until they have been fitted."""

    def save(self, folder: Path) -> None:
        document = {"format_version": FORMAT_VERSION, **asdict(self)}
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
        (folder / SETTINGS_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "ModelSettings":
        path = folder / SETTINGS_FILE
        try:
            document = json.loads(path.read_bytes())
        except OSError as error:
            raise ModelError(f"{folder} is not a model bundle: {SETTINGS_FILE}: {error.strerror}") from error
        except (ValueError, RecursionError) as error:
            raise ModelError(f"{path} is not valid JSON: {error}") from error
        version = document.get("format_version") if isinstance(document, dict) else None
        if version not in range(1, FORMAT_VERSION + 1):
            raise ModelError(
                f"{path} has format version {version!r}; this release reads 1 to {FORMAT_VERSION}"
            )
        try:
            settings = TypeAdapter(cls).validate_python(document)
        except ValidationError as error:
            first = error.errors()[0]
            raise ModelError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from error
        found = settings.topology.phones, settings.topology.states_per_phone, len(settings.log_priors)
        if found != (PHONES, STATES_PER_PHONE, ONSET_COLUMN):
            raise ModelError(f"{path}: the phones, states and priors are not those of format {version}")
        return settings
