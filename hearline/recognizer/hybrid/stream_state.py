"""What kernels know of one recognition, and the kernel that takes its new scores through the search.

Theory of operation. `follow` does all that it can, and stops at an Event: work that needs Python, mostly to
allocate. It finds the event again from the state, so it may be called any number of times.
"""

from enum import IntEnum

import numpy as np

from hearline.compiled import Floats, Ints, Table, kernel
from hearline.recognizer.hybrid.endpoint import ENDPOINT, find_speech
from hearline.recognizer.hybrid.foreground import FOREGROUND, judge_new_rows, rows_of
from hearline.recognizer.hybrid.search import SEARCH, match_of, search_to
from hearline.recognizer.hybrid.token_passing import EXTENSIBLE, NO_MATCH
from hearline.structures import ADDRESS, record_at

STREAM = np.dtype(
    [
        ("signal", ADDRESS),  # none while only Python can analyse the audio
        ("cepstra", ADDRESS),  # frames that come before the signal's, each ending with its loss
        ("gate", ADDRESS),
        ("history", ADDRESS),  # the network's state
        ("delayed", ADDRESS),
        ("foreground", ADDRESS),
        ("endpoint", ADDRESS),
        ("search", ADDRESS),
        ("first_cepstrum", np.int64),
        ("end_cepstrum", np.int64),
        ("analysed", np.int64),  # feature frames so far
        ("wanted_rows", np.int64),
        ("shown", np.int64),  # rows that Python has seen, if it is to
        ("searched", np.int64),
        ("event", np.int64),
        ("match", np.int64),
        ("has_audio", np.bool_),  # that Python must analyse
        ("shows_rows", np.bool_),
        ("is_stale", np.bool_),  # earlier rows now count differently
        ("transcribes", np.bool_),
        ("paused_when_whole", np.bool_),
    ],
    align=True,
)


class Event(IntEnum):
    NONE = 0
    ANALYSE = 1
    MAKE_ROOM = 2
    """For `wanted_rows`."""
    SHOW_ROWS = 3
    START_OVER = 4
    SEARCH = 5
    """Up to the endpointer's frame. There is no search yet, or it lacks room, or it is not compiled."""


@kernel
def follow(address: int, weighted: Floats, fresh: Table, heads: Ints) -> int:
    """Each pause is looked at as it ends, however the audio was cut. The arrays are scratch."""
    stream = record_at(address, STREAM)
    foreground, endpoint = record_at(stream.foreground, FOREGROUND), record_at(stream.endpoint, ENDPOINT)
    if stream.shows_rows and stream.shown < foreground.end:
        return Event.SHOW_ROWS.value
    stream.is_stale |= judge_new_rows(foreground)
    if stream.is_stale:
        return Event.START_OVER.value
    while True:
        stream.match = NO_MATCH
        if endpoint.start >= 0:
            if stream.searched < endpoint.frame and not (
                stream.search and search_to(stream.search, foreground, endpoint.frame, weighted, fresh, heads)
            ):
                return Event.SEARCH.value
            stream.searched = endpoint.frame
            if stream.search:
                stream.match = match_of(record_at(stream.search, SEARCH), endpoint.speech_frames)
        if stream.transcribes:
            stream.match = max(stream.match, EXTENSIBLE)
        stream.paused_when_whole |= endpoint.resumed and stream.match >= EXTENSIBLE
        if endpoint.frame >= foreground.end:
            return Event.NONE.value
        levels, logits, _, marks = rows_of(foreground, endpoint.frame)
        find_speech(endpoint, logits, levels, marks)
