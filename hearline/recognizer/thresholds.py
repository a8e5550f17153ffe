"""Defaults that the command line needs before it has imported the recognizer."""

from typing import Literal

SPOTTING_THRESHOLD = 0.1
"""Low, since whoever searches a recording loses more by a miss than by a false hit."""

SecondPassMode = Literal["auto", "always", "off"]
