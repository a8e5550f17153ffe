"""The shipped model on strangers' speech. The ceilings guard against a regression."""

import pytest

from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS
from hearline.evaluation.link import Link
from hearline.evaluation.running import run_clips
from hearline.evaluation.scoring import score
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions
from tests.reference import shared
from tests.samples import shipped_recognizer

CEILINGS = {"digits": 0.08, "commands": 0.10, "spelling": 0.13, "digit-strings": 0.13, "orders": 0.09}


def error_of(name, codec=None, features="auto"):
    folder, recognizer = shared(f"speech/{name}"), shipped_recognizer()
    task = recognizer.prepare(load_grammars([str(folder / "grammar.grxml")]))
    run = run_clips(
        recognizer, task, read_manifest(folder / "manifest.tsv"), Link(codec), ListenOptions(features)
    )
    assert not run.problems
    return score(run.outcomes, 0).error


@pytest.mark.parametrize("name", CEILINGS)
def test_error_with_rejection_off(name):
    assert error_of(name) <= CEILINGS[name]


@pytest.mark.parametrize("codec", [CODECS["gsm"], CODECS["g729"]], ids=lambda codec: codec.name)
def test_the_transcoded_path_is_about_as_good_as_decoding(codec):
    if not codec.can_encode():
        pytest.skip("needs libbcg729 to encode")
    assert error_of("spelling", codec, "transcode") <= 1.25 * error_of("spelling", codec, "decode") + 0.01
