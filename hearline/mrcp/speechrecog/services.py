"""The blocking functions that a channel's jobs call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hearline.codecs.files import Audio
from hearline.grammar import ActiveGrammar, Fetch
from hearline.mrcp.session import FetchOptions
from hearline.mrcp.speechrecog.actions import StartListening
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.results import Hypothesis, Mode, Result
from hearline.recognizer.task import Task


@dataclass(frozen=True, slots=True)
class Services:
    prepare: Callable[[Sequence[ActiveGrammar], str | None], Task]
    """Grammars and a language to a task."""
    interpret: Callable[[Task, list[Hypothesis], float, int], Result]
    """A task, its hypotheses, the threshold and the length of the n-best list."""
    interpret_text: Callable[[Sequence[ActiveGrammar], str, Mode | None], Result]
    recognize: Callable[[Audio, StartListening, float], Result]
    """A whole file, with a threshold."""
    fetcher: Callable[[FetchOptions], Fetch]
    library: Library | None = None
    """The personal grammars. Without them there is no voice enrollment."""
    keeps_waveforms: bool = True
    max_recording_seconds: float = 300.0
