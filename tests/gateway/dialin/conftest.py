"""Fixtures that read flows with the shipped model."""

import pytest

from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.fetch import FetchPolicy
from hearline.recognizer.hybrid.engine import Engine
from tests.gateway.dialin.phone import write_flow


@pytest.fixture(scope="session")
def engine():
    return Engine()


@pytest.fixture
def read(tmp_path, engine):
    return lambda text, synthesizer=None, **policy: read_flow(
        write_flow(tmp_path, text), engine, FetchPolicy(**policy), synthesizer
    )
