"""Bundles as earlier releases wrote them still load, and still recognise."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from hearline.api import Recognizer
from hearline.recognizer.bundle import ModelSettings
from tests.samples import GRAMMAR, TEXT, WAV

pytestmark = pytest.mark.parametrize("version", [1, 2])


def released(version):
    return Path(__file__).with_name(f"bundle-{version}")


def test_every_setting_of_a_released_bundle_is_kept(version):
    stored = json.loads((released(version) / "model.json").read_text())
    loaded = json.loads(json.dumps(asdict(ModelSettings.load(released(version)))))
    assert stored.pop("format_version") == version
    for name, value in stored.items():
        assert loaded[name] == (loaded[name] | value if isinstance(value, dict) else value)


def test_a_released_bundle_recognises(version):
    assert Recognizer(released(version)).recognize(WAV, GRAMMAR)["text"] == TEXT
