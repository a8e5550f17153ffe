import pytest

from hearline.evaluation.svg import percent_ticks


@pytest.mark.parametrize(
    ("highest", "percents"),
    [(0, [0, 1, 2, 3, 4]), (0.1, [0, 2, 4, 6, 8, 10]), (0.26, [0, 10, 20, 30]), (1.3, [0, 50, 100, 150])],
)
def test_ticks_are_whole_percents_that_reach_the_highest_value(highest, percents):
    assert [100 * tick for tick in percent_ticks(highest)] == pytest.approx(percents)
