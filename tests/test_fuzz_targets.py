"""Keeps the fuzz targets in step with the code that they call."""

import pytest

from fuzz.targets import NAMES, load


@pytest.mark.parametrize("name", NAMES)
def test_the_seeds_and_their_first_halves_give_no_finding(name):
    target = load(name)
    assert target.seeds
    for seed in target.seeds:
        assert len(seed) <= target.max_bytes
        target.run(seed)
        target.run(seed[: len(seed) // 2])
