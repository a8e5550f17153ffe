"""Fixtures that read flows with the shipped model."""

from contextlib import closing

import pytest

from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.dialin.synthesizer import Synthesizer
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.models import Models
from tests.gateway.dialin.phone import write_flow
from tests.reference import program


@pytest.fixture(scope="session")
def recognizer():
    return HybridRecognizer()


@pytest.fixture
def read(tmp_path, recognizer):
    return lambda text, synthesizer=None, **policy: read_flow(
        write_flow(tmp_path, text), Models(recognizer), FetchPolicy(**policy), synthesizer
    )


@pytest.fixture(scope="module")
def synthesizer():
    program("flite")
    with closing(SynthesisService()) as service, pytest.MonkeyPatch.context() as patch:
        patch.setattr("hearline.gateway.dialin.synthesizer.MAX_SECONDS", 300)
        yield Synthesizer(service)
