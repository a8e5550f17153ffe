"""A client of the synthesizer, and a stand-in voice whose words can be read back from the RTP."""

import contextlib
import re
from concurrent.futures import Future
from itertools import groupby

import numpy as np

from hearline.gateway.rtp.packet import RtpPacket
from hearline.synthesis.errors import UnsupportedLanguage
from tests.gateway.rig import Call, control_line

WORD_PACKETS = 5
PLAIN, SSML = {"Content-Type": "text/plain"}, {"Content-Type": "application/ssml+xml"}
LONG = "Xx xx xx xx xx xx xx xx xx xx. " * 200


def level(letter, seconds=0.1, rate=8000):
    return np.full(round(seconds * rate), 100 * ord(letter), np.int16)


def ssml(inner):
    return f'<speak version="1.0" xmlns="http://www.w3.org/2001/10/synthesis">{inner}</speak>'


def cause(message):
    return message.headers.get("Completion-Cause")


class FakeVoice:
    """Each word lasts 100 ms, at a level that spells its first letter."""

    def __init__(self):
        self.sentences, self.held, self.holds, self.sound = [], [], False, None

    def submit(self, sentence, rate, needed_in=0.0):
        self.sentences.append(sentence)
        future = Future()
        words = re.findall(r"\w+", " ".join(getattr(span, "text", span) for span in sentence.spans))
        if self.holds:
            self.held.append(future)
        elif not sentence.style.language.startswith("en"):
            future.set_exception(UnsupportedLanguage("no voice speaks that"))
        elif self.sound:
            future.set_result(self.sound(rate))
        else:
            future.set_result(np.concatenate([level(word[0].lower(), rate=rate) for word in words]))
        return future

    def close(self):
        pass


def with_voice(rig):
    rig.voice = rig.gateway._context.synthesis = FakeVoice()
    return rig


class Prompted(Call):
    unprotect = bytes

    def line(self, types="96 101", direction="recvonly", **others):
        return self.audio_line(types, direction, **others)

    def open(self, *lines):
        assert self.offer(*(lines or (control_line("speechsynth"), self.line()))).status == 200
        self.control = self.rig.connect()
        return self

    def channel_of(self, resource):
        return f"{self.channel.partition('@')[0]}@{resource}"

    def speak(self, text, headers=None, state="IN-PROGRESS"):
        fields = (SSML if text.startswith("<") else PLAIN) | (headers or {})
        response = self.ask("SPEAK", fields, text.encode("latin-1"))
        assert (response.status, response.state) == (200, state), response
        return response

    def done(self):
        while (message := self.next()).state != "COMPLETE":
            pass
        assert message.name == "SPEAK-COMPLETE"
        return message

    def packet(self):
        return RtpPacket.parse(self.unprotect(self.rtp.recv(4000)))

    def packets(self, patience=0.0):
        """Those that have come."""
        found, before = [], self.rtp.gettimeout()
        self.rtp.settimeout(patience)
        with contextlib.suppress(BlockingIOError, TimeoutError):
            while True:
                found.append(self.packet())
        self.rtp.settimeout(before)
        return found

    def words(self):
        return spelled(self.packets())

    def says(self, text, headers=None):
        self.speak(text, headers)
        assert cause(done := self.done()) == "000 normal", done
        return self.words()


def letters(packets):
    """Of L16 packets: one for each that is not silent."""
    values = (int.from_bytes(each.payload[:2]) for each in packets)
    return "".join(chr(round(value / 100)) for value in values if value)


def spelled(packets):
    return "".join(key * round(len(list(run)) / WORD_PACKETS) for key, run in groupby(letters(packets)))
