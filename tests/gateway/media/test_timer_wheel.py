import math
import random

from hearline.gateway.media.timer_wheel import TimerWheel


def test_it_finds_what_a_scan_would_and_keeps_nothing_that_was_removed():
    rng, wheel, times = random.Random(0), TimerWheel(0.02), {}
    for _ in range(2000):
        item, now = rng.randrange(30), rng.random()
        times[item] = rng.choice([0.0, math.inf, now, rng.random()])
        wheel.set(item, times[item])
        assert sorted(wheel.due(now)) == sorted(each for each, due in times.items() if due <= now)
    for item in times:
        wheel.set(item, math.inf)
    assert not (wheel._slots or wheel._slot_of)
