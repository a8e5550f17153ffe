"""Hears DTMF tones in the audio, reports their digits, and keeps them from the recognizer.

Each 10 ms block is screened for a row tone and a column tone. Three in a row are then checked together:
two steady sines at the right frequencies must explain nearly all of those 30 ms.
"""

import math

import numpy as np

from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.codecs.codec import Decoder
from hearline.compiled import (
    Floats,
    Ints,
    Octets,
    Pcm,
    flat_kernel,
    flat_subroutine,
    subroutine,
    vector_subroutine,
)
from hearline.gateway.rtp.dtmf.collector import DtmfCollector
from hearline.gateway.rtp.items import Loss, Silence, Sound, Speech

TONE_DIGITS = "123A456B789C*0#D"
FREQUENCIES = (697.0, 770.0, 852.0, 941.0, 1209.0, 1336.0, 1477.0, 1633.0)
"""Four rows, then four columns (ITU-T Q.23)."""

_RADIANS = np.array(FREQUENCIES) * 2 * math.pi / SAMPLE_RATE
BLOCK = 80
_BLOCKS_ON = 3  # any 40 ms tone covers three whole blocks
_BLOCKS_OFF = 3  # a 10 ms break spoils at most two blocks, and a 40 ms pause at least three
_MIN_AMPLITUDE = 180.0  # of each sine; about -42 dBm0
_MAX_TWIST = 12.0  # as a ratio of powers; about 11 dB
_BLOCK_PURITY = 0.65
_TONE_PURITY = 0.93
_MAX_NEIGHBOUR = 0.01
_MAX_DEVIATION = 0.025  # Q.24: 1.5% off must be taken, and 3.5% off must not
_NONE = -1
_FILLED, _CANDIDATE, _RUN, _DIGIT, _MISSES = range(5)
_PHASES = np.outer(_RADIANS, np.arange(BLOCK))
_COSINES, _SINES = (np.float32(2 / BLOCK) * wave(_PHASES).astype(np.float32) for wave in (np.cos, np.sin))
LAWS = ("pcmu", "pcma")
LEVELS = np.array([CODECS[law].decoder().decode(bytes(range(256))) for law in LAWS], np.float32)


@subroutine
def _component(audio: Floats, start: int, length: int, radians: float) -> complex:
    """The amplitude and phase of one frequency, by Goertzel's recurrence."""
    coefficient = 2.0 * math.cos(radians)
    last = before = 0.0
    for at in range(start, start + length):
        last, before = audio[at] + coefficient * last - before, last
    return complex(last - before * coefficient / 2.0, before * math.sin(radians)) * (2.0 / length)


@subroutine
def _strength(audio: Floats, start: int, length: int, radians: float) -> float:
    found = _component(audio, start, length, radians)
    return found.real**2 + found.imag**2


@subroutine
def _power(audio: Floats, start: int, length: int) -> float:
    """On the scale of a sine's squared amplitude, without any DC offset."""
    total = squares = 0.0
    for at in range(start, start + length):
        total += audio[at]
        squares += audio[at] * audio[at]
    return 2.0 * (squares - total * total / length) / length


@vector_subroutine
def _screen(block: Floats) -> int:
    """The digit that a block resembles."""
    total = squares = np.float32(0)
    for at in range(BLOCK):
        total += block[at]
        squares += block[at] * block[at]
    power = 2.0 * (squares - total * total / BLOCK) / BLOCK
    if power < _MIN_AMPLITUDE**2:
        return _NONE
    row = column = 0
    row_power = column_power = 0.0
    for index in range(8):
        real = imaginary = np.float32(0)
        for at in range(BLOCK):
            real += block[at] * _COSINES[index, at]
            imaginary += block[at] * _SINES[index, at]
        strength = float(real * real + imaginary * imaginary)
        if index < 4 and strength > row_power:
            row, row_power = index, strength
        elif index >= 4 and strength > column_power:
            column, column_power = index - 4, strength
    # The two tones leak into each other in so short a block, so the twist may look larger than it is.
    if min(row_power, column_power) * 2 * _MAX_TWIST < max(row_power, column_power):
        return _NONE
    return 4 * row + column if row_power + column_power > _BLOCK_PURITY * power else _NONE


@flat_subroutine
def may_hold_tone(payload: Octets, law: int, block: Floats) -> bool:
    """If not, whole blocks of G.711 pass a filter that is at rest, and leave it so. `block` is scratch.

    It is enough to look at the last block, and at one of any three in a row.
    """
    for start in range(len(payload) - BLOCK, -1, -_BLOCKS_ON * BLOCK):
        for at in range(BLOCK):
            block[at] = LEVELS[law, payload[start + at]]
        if _screen(block) != _NONE:
            return True
    return False


@subroutine
def _frequency_near(audio: Floats, nominal: float) -> float:
    """From how far the phase turns between blocks."""
    turn = 0j
    for start in range(0, len(audio) - BLOCK, BLOCK):
        earlier = _component(audio, start, BLOCK, nominal)
        turn += _component(audio, start + BLOCK, BLOCK, nominal) * earlier.conjugate()
    turn *= complex(math.cos(nominal * BLOCK), -math.sin(nominal * BLOCK))
    return nominal + math.atan2(turn.imag, turn.real) / BLOCK


@subroutine
def _confirm(audio: Floats, digit: int) -> bool:
    row, column = _RADIANS[digit // 4], _RADIANS[4 + digit % 4]
    low, high = _frequency_near(audio, row), _frequency_near(audio, column)
    if abs(low / row - 1) > _MAX_DEVIATION or abs(high / column - 1) > _MAX_DEVIATION:
        return False
    length = len(audio)
    power = _power(audio, 0, length)
    # A child's vowel can put nearly all its power in two harmonics, but some is left in their neighbours.
    for step in (-2, -1, 1, 3, 4):
        if _strength(audio, 0, length, low + step * (high - low) / 2) > _MAX_NEIGHBOUR * power:
            return False
    first, second = _strength(audio, 0, length, low), _strength(audio, 0, length, high)
    weaker = min(first, second)
    return (
        weaker > _MIN_AMPLITUDE**2
        and weaker * _MAX_TWIST > max(first, second)
        and first + second > _TONE_PURITY * power
    )


@flat_kernel
def _detect(pcm: Pcm, recent: Floats, state: Ints, changes: Ints) -> int:
    """Write each new digit, or _NONE when one ends, to `changes`, and return how many there are."""
    count = 0
    newest = len(recent) - BLOCK
    for sample in pcm:
        recent[newest + state[_FILLED]] = sample
        state[_FILLED] += 1
        if state[_FILLED] < BLOCK:
            continue
        state[_FILLED] = 0
        digit = _screen(recent[newest:])
        state[_RUN] = 0 if digit == _NONE else state[_RUN] + 1 if digit == state[_CANDIDATE] else 1
        state[_CANDIDATE] = digit
        state[_MISSES] = 0 if digit == state[_DIGIT] else state[_MISSES] + 1
        if state[_MISSES] >= _BLOCKS_OFF and state[_DIGIT] != _NONE:
            state[_DIGIT] = changes[count] = _NONE
            count += 1
        if state[_RUN] >= _BLOCKS_ON and state[_DIGIT] == _NONE and _confirm(recent, digit):
            state[_DIGIT] = changes[count] = digit
            state[_MISSES] = 0
            count += 1
        for at in range(newest):
            recent[at] = recent[at + BLOCK]
    return count


class ToneFilter:
    """Passes sounds on, with silence in place of tones. What may be the start of a tone is held back."""

    def __init__(self, collector: DtmfCollector) -> None:
        self.held: list[Sound] = []
        self._collector = collector
        self._decoder: tuple[Codec, Decoder] | None = None
        self._recent = np.zeros(BLOCK * _BLOCKS_ON, np.float32)
        self._state = np.array([0, _NONE, 0, _NONE, 0], np.int32)
        self._changes = np.zeros(0, np.int32)
        self._sounding = False

    def filter(self, sound: Sound, now: float) -> list[Sound]:
        if not isinstance(sound, Speech):
            # A lost packet inside a tone does not make two presses of it.
            if isinstance(sound, Loss) and self._sounding:
                return [Silence(sound.samples)]
            return [*self.interrupt(now), sound]
        if self._decoder is None or self._decoder[0] is not sound.codec:
            self._decoder = sound.codec, sound.codec.decoder()
        pcm = self._decoder[1].decode(sound.payload)
        if sound.packets == 1:
            return self._filter_packet(sound, pcm, now)
        # Mostly there is no tone, and nothing is lost by trying all the packets at once.
        if self.at_rest:
            if not self._detect(pcm) and self.at_rest:
                return [sound]
            self._reset()
        parts = enumerate(np.split(pcm, sound.packets))
        return [each for at, part in parts for each in self._filter_packet(sound.part(at, at + 1), part, now)]

    def _detect(self, pcm: Pcm) -> int:
        if len(self._changes) < (most := 2 * (len(pcm) // BLOCK + 1)):
            self._changes = np.zeros(most, np.int32)
        return _detect(pcm, self._recent, self._state, self._changes)

    def _reset(self) -> None:
        self._state[:] = 0, _NONE, 0, _NONE, 0

    def _filter_packet(self, sound: Speech, pcm: Pcm, now: float) -> list[Sound]:
        count = self._detect(pcm)
        self.held.append(sound)
        if count or self._sounding:
            for digit in self._changes[:count]:
                self._sounding = bool(digit != _NONE)
                if self._sounding:
                    self._collector.press(TONE_DIGITS[digit], "tone", now)
                else:
                    self._collector.release("tone", now)
            return self.mute_held()
        if 0 < self._state[_RUN] <= _BLOCKS_ON:
            return []
        passed, self.held = self.held, []
        return passed

    def mute_held(self) -> list[Sound]:
        held, self.held = self.held, []
        return [Silence(sound.samples) for sound in held]

    def interrupt(self, now: float) -> list[Sound]:
        """The audio has a gap: any tone is over, and what was held back was not one."""
        if self._sounding:
            self._collector.release("tone", now)
        self._sounding = False
        self._reset()
        passed, self.held = self.held, []
        return passed

    @property
    def busy(self) -> bool:
        return self._sounding or bool(self.held)

    @property
    def at_rest(self) -> bool:
        """Whether nothing that it has heard bears on what comes next."""
        return not (self._state[_FILLED] or self._state[_RUN] or self.busy)


def warm_up() -> None:
    """Compile or load the kernels, so that no call waits for them."""
    ToneFilter(DtmfCollector())._detect(np.zeros(0, np.int16))
