"""The shipped model on strangers' speech. The ceilings guard against a regression."""

import functools

import pytest

from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS
from hearline.evaluation.conditions import Condition
from hearline.evaluation.runner import ClipSet, Runner, RunnerConfig
from hearline.manifest import read_manifest
from tests.reference import shared

# The errors made on AVX2, and what they are counted in. Another processor may round a clip or two otherwise.
ERRORS = {
    "digits": (8, 200),
    "commands": (19, 400),
    "spelling": (32, 773),
    "digit-strings": (30, 340),
    "orders": (2, 150),
}
SPELLING_ERRORS = {"gsm": {"decode": 38, "transcode": 39}, "g729": {"decode": 52, "transcode": 46}}
ROOM = 2


@functools.cache
def runner():
    return Runner(RunnerConfig(load_grammars))


def errors_in(name, condition):
    folder = shared(f"speech/{name}")
    clips = tuple(enumerate(read_manifest(folder / "manifest.tsv")))
    run = runner().run(ClipSet(name, (str(folder / "grammar.grxml"),), clips), [condition])[condition]
    assert not run.problems
    judged = [each.judgement for each in run.outcomes if each.in_grammar]
    assert sum(each.out_of for each in judged) == ERRORS[name][1]
    return sum(each.errors for each in judged)


@pytest.mark.parametrize("name", ERRORS)
def test_error_with_rejection_off(name):
    assert errors_in(name, Condition()) <= ERRORS[name][0] + ROOM


@pytest.mark.parametrize("codec", SPELLING_ERRORS)
def test_error_on_each_feature_path(codec):
    if not CODECS[codec].can_encode():
        pytest.skip("needs libbcg729 to encode")
    for features, errors in SPELLING_ERRORS[codec].items():
        assert errors_in("spelling", Condition(codec, features)) <= errors + ROOM
