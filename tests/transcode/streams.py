"""The bundled sentence as payloads, and as the frames that a front end makes of them."""

import functools

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from hearline.transcode.methods import Methods
from tests.samples import BITSTREAM, sentence

ANALYSIS = MelAnalysis(FeatureSettings())


@functools.cache
def payloads_of(name):
    return read_audio(BITSTREAM).payloads if name == "g729" else CODECS[name].packets(sentence().pcm)


def without(payloads, lost):
    return [None if index in lost else payload for index, payload in enumerate(payloads)]


def marked(codec, payloads, path, take_after=(), **methods):
    """None stands for a lost packet."""
    front_end, taken = FrontEnd(ANALYSIS, path, Methods.named(**methods)), []
    for index, payload in enumerate(payloads):
        if payload is None:
            front_end.feed_loss(160)
        else:
            front_end.feed_payload(codec, payload)
        if index in take_after:
            taken.append(front_end.take_marked())
    front_end.flush()
    return np.concatenate([*taken, front_end.take_marked()])


def frames(*arguments, **methods):
    return marked(*arguments, **methods)[:, :-1]


def decibels(cepstra):
    """In each band."""
    return cepstra @ ANALYSIS.basis.T * 10 / np.log(10)
