"""What only a synthesizer asks of its owner."""

from collections.abc import Callable
from dataclasses import dataclass

from hearline.compiled import Pcm
from hearline.mrcp.actions import Action
from hearline.mrcp.speechsynth.prompt import Prompt
from hearline.synthesis.items import AudioFile


@dataclass(frozen=True, slots=True)
class StartSpeaking(Action):
    """Play the prompt's cues, in place of any others. Tell `reached` of each, and `spoken` at the end."""

    prompt: Prompt
    load_audio: Callable[[AudioFile, int], Pcm]
    """Blocks. Takes a sample rate."""


@dataclass(frozen=True, slots=True)
class StopSpeaking(Action):
    """Drop all that has not been sent."""
