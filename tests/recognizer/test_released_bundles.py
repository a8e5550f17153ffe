"""Bundles as earlier releases wrote them still load, and still recognise."""

import json
from dataclasses import asdict
from pathlib import Path

from hearline.api import Recognizer
from hearline.recognizer.bundle import ModelSettings
from tests.samples import GRAMMAR, TEXT, WAV

FIRST = Path(__file__).with_name("bundle-1")


def test_every_setting_of_a_version_1_bundle_is_kept():
    stored = json.loads((FIRST / "model.json").read_text())
    loaded = json.loads(json.dumps(asdict(ModelSettings.load(FIRST))))
    assert stored.pop("format_version") == 1
    for name, value in stored.items():
        assert loaded[name] == (loaded[name] | value if isinstance(value, dict) else value)


def test_a_version_1_bundle_recognises():
    assert Recognizer(FIRST).recognize(WAV, GRAMMAR)["text"] == TEXT
