"""Fixtures that read flows with the shipped model."""

import pytest

from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.fetch import FetchPolicy
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.models import Models
from tests.gateway.dialin.phone import write_flow


@pytest.fixture(scope="session")
def recognizer():
    return HybridRecognizer()


@pytest.fixture
def read(tmp_path, recognizer):
    return lambda text, synthesizer=None, **policy: read_flow(
        write_flow(tmp_path, text), Models(recognizer), FetchPolicy(**policy), synthesizer
    )
