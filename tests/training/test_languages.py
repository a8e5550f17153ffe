"""Fitting a language, and training a bundle for one, on a little synthetic speech."""

import subprocess

import numpy as np
import pytest

from hearline.languages import find_language
from hearline.recognizer.hybrid.fitted import Fitted, fitted_for, use_fitted
from hearline.recognizer.models import Models
from hearline.recognizer.pronunciation import Pronouncer
from hearline.training.languages import mixtures
from hearline.training.languages.__main__ import fit_language
from hearline.training.languages.recordings import read_recordings, scores_of
from tests.reference import program
from tests.samples import shipped_recognizer

WORDS = (
    "saldo",
    "factura",
    "agente",
    "tarjeta",
    "cuenta",
    "dinero",
    "ayuda",
    "pago",
    "banco",
    "número",
    "cita",
)


@pytest.fixture
def sets(tmp_path):
    for voice in ("m1", "f2"):
        (folder := tmp_path / "sets" / voice).mkdir(parents=True)
        for at, word in enumerate(WORDS):
            subprocess.run(
                [program("espeak-ng"), "-v", f"es+{voice}", "-w", folder / f"{at}.wav", word], check=True
            )
        rows = "".join(f"{at}.wav\t{word}\n" for at, word in enumerate(WORDS))
        (folder / "manifest.tsv").write_text(f"audio\ttext\n{rows}", "utf-8")
    return tmp_path / "sets"


@pytest.fixture
def spanish():
    language = find_language("es")
    shipped = fitted_for(language)
    yield language
    use_fitted(language, shipped)


def test_fitted_phones_fit_better_than_the_nearest_and_survive_saving(sets, spanish, tmp_path):
    recordings = read_recordings(sets, np.random.default_rng(0))
    assert (
        len({(each.set_name, each.fold) for each in recordings})
        == len({each.fold for each in recordings})
        == 2
    )
    fit_language(spanish, recordings, lists=2).save(tmp_path)
    recognizer = shipped_recognizer()
    pronouncer = recognizer.pronouncer.for_language(spanish)
    clips = [
        mixtures.Clip(
            scores_of(Models(recognizer), each.pcm), mixtures.transcript_graph(pronouncer, each.words), "", 0
        )
        for each in recordings
    ]

    def mean_fit(fitted):
        use_fitted(spanish, fitted)
        return np.mean([mixtures.align(clip)[1] for clip in clips])

    assert mean_fit(Fitted.load(tmp_path)) > mean_fit(Fitted()) + 0.3


def test_a_bundle_is_trained_for_a_language(sets, tmp_path, monkeypatch):
    pytest.importorskip("torch", reason="needs the train extra")
    pytest.importorskip("onnx", reason="needs the train extra")
    from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
    from hearline.training.recipe import Recipe, run_recipe

    monkeypatch.setattr("hearline.training.bundling.TYPICAL_BATCHES", 1)
    monkeypatch.setattr("hearline.training.trainer._HELD_OUT_BATCHES", 1)
    monkeypatch.setattr("hearline.training.noises._CLIPS_OF_A_KIND", 4)
    corpus = [f"manifest={sets / 'm1' / 'manifest.tsv'}"]
    recipe = Recipe(corpus, [], [], frozenset(), None, 0.07, 1e-4, 1, SHIPPED_MODEL, language="es-MX")
    run_recipe(recipe, tmp_path / "work", out := tmp_path / "out")
    assert ModelSettings.load(out).language == "es"
    pronouncer = Pronouncer.load(out, "es")
    assert set(pronouncer.dictionary.entries()) == set(WORDS)
    assert pronouncer.pronounce(["no"]) == [[("N", "OW")]]
