"""The phone HMMs, and where their scores stand in a row of the network's output."""

from hearline.recognizer.pronunciation import PHONES

SILENCE = len(PHONES)
"""Silence and noise: the phone after the spoken ones, with a single state."""
PHONE_COUNT = SILENCE + 1
STATES_PER_PHONE = 3
SILENCE_STATE = SILENCE * STATES_PER_PHONE
STATE_COUNT = SILENCE_STATE + 1

# The network's heads: the state, the phone before, the phone after, and whether speech is about to come.
LEFT_COLUMN = STATE_COUNT
RIGHT_COLUMN = LEFT_COLUMN + PHONE_COUNT
ONSET_COLUMN = RIGHT_COLUMN + PHONE_COUNT
OUTPUT_COUNT = ONSET_COLUMN + 1

# A row of search scores has the same columns up to the onset's, and then these.
EDGE_LEFT_COLUMN = ONSET_COLUMN
EDGE_RIGHT_COLUMN = ONSET_COLUMN + 1
"""The context at the edge of a word, where the graph does not know the neighbour."""
GARBAGE_COLUMN = ONSET_COLUMN + 2
ZERO_COLUMN = ONSET_COLUMN + 3
HESITATION_COLUMN = ZERO_COLUMN + 1
HESITATION_END_COLUMN = HESITATION_COLUMN + 1
"""The vowel of "uh" and "um"; and that or the hum after it."""
SCORE_COUNT = HESITATION_END_COLUMN + 1
