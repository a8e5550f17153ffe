import pytest

from hearline.evaluation.confidence import Bin, calibration_error, reliability, suggest_threshold


def test_calibration_error_weighs_each_bin_by_its_results():
    bins = reliability([(1.0, True), (0.9, True), (0.95, False), (0.25, False)])
    assert bins == [Bin(1, 0.25, 0), Bin(3, pytest.approx(0.95), 2 / 3)]
    assert calibration_error(bins) == pytest.approx((0.25 + 3 * (0.95 - 2 / 3)) / 4)


@pytest.mark.parametrize(
    ("verdicts", "threshold"),
    [
        ([(0.9, True), (0.72, False), (0.6, False)], 0.75),
        ([(0.9, True), (0.32, True), (0.1, False)], 0.3),
        ([(0.9, True), (0.1, False)], 0.5),
        ([], None),
    ],
)
def test_the_suggested_threshold_leaves_the_default_only_as_far_as_it_gains(verdicts, threshold):
    assert suggest_threshold(verdicts) == threshold
