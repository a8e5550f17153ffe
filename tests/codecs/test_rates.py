import numpy as np
import pytest

from hearline.codecs.rates import Decimator
from tests.codecs.signals import rms


@pytest.mark.parametrize("factor", [2, 6])
@pytest.mark.parametrize(
    ("hertz", "least", "most"), [(100, -0.1, 0.1), (3700, -0.1, 0.1), (4250, -200, -58), (7000, -200, -58)]
)
def test_the_band_is_kept_and_nothing_folds_into_it(factor, hertz, least, most):
    tone = (30000 * np.sin(2 * np.pi * hertz * np.arange(2400 * factor) / (8000 * factor))).astype(np.int16)
    assert least < 20 * np.log10((rms(Decimator(factor)(tone)[800:]) + 1e-3) / rms(tone)) < most
