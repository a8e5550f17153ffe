import shutil
from dataclasses import replace

from hearline.api import Recognizer
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from tests.samples import GRAMMAR, WAV


def test_a_sentence_that_does_not_lead_noise_by_the_bundles_margin_is_rejected(tmp_path):
    shutil.copytree(SHIPPED_MODEL, tmp_path, dirs_exist_ok=True)
    settings, statuses = ModelSettings.load(tmp_path), []
    for bonus in (0.0, 50.0):
        replace(settings, calibration=replace(settings.calibration, noise_bonus=bonus)).save(tmp_path)
        statuses.append(Recognizer(tmp_path).recognize(WAV, GRAMMAR)["status"])
    assert statuses == ["match", "no-match"]
