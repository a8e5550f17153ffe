import pytest

from hearline.gateway.media import cpu_meter as module
from hearline.gateway.media.cpu_meter import CpuMeter


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return 0.0


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(module, "time", Clock())
    return module.time


def ticking(clock, calls, share, late=0.0, load=None, ticks=400):
    load = load or CpuMeter()
    for _ in range(ticks):
        load.start_tick(clock.now - late)
        clock.now += 0.02 * share
        load.end_tick(calls)
        clock.now += 0.02 * (1 - share)
    return load


def test_room_follows_the_measured_cost_of_a_call(clock):
    assert CpuMeter().calls_left > 500
    cheap, dear = ticking(clock, 400, 0.3), ticking(clock, 400, 0.8)
    assert (cheap.headroom, dear.headroom) == pytest.approx((0.7, 0.2), abs=0.01)
    assert 600 < cheap.calls_left < 800
    assert 20 < dear.calls_left < 60


def test_before_any_call_room_follows_the_speed_of_the_network():
    assert CpuMeter(network_cost=0.0004).calls_left == pytest.approx(440)
    assert CpuMeter(network_cost=0.0028).calls_left == pytest.approx(200)


def test_a_busy_or_late_core_has_no_room_unless_its_calls_are_few(clock):
    assert ticking(clock, 400, 0.95).calls_left < 0
    assert ticking(clock, 400, 0.3, late=0.06).calls_left < 0
    assert ticking(clock, 5, 1.0, late=0.5).calls_left == 27


def test_interpreting_counts_as_load_but_one_slow_script_does_not(clock):
    load = CpuMeter()
    for _ in range(400):
        load.start_tick(clock.now)
        load.start_job()
        clock.now += 0.008
        load.end_tick(400)
        clock.now += 0.006
        load.end_job()
        clock.now += 0.006
    assert load.headroom == pytest.approx(0.3, abs=0.01)
    load.start_job()
    assert ticking(clock, 400, 0.4, load=load).headroom == pytest.approx(0.6, abs=0.01)


def test_a_share_of_the_core_leaves_less_room_if_it_goes_on_results(clock):
    load = CpuMeter()
    for _ in range(400):
        ticking(clock, 400, 0.4, load=load, ticks=1)
        clock.now -= 0.006
        load.start_job()
        clock.now += 0.006
        load.end_job()
    assert load.headroom == pytest.approx(0.3, abs=0.01)
    assert load.calls_left < 0 < ticking(clock, 400, 0.7).calls_left


def test_results_queue_while_several_are_fresh(clock):
    load, seen = CpuMeter(), []
    for _ in range(3):
        load.start_job()
        seen.append(load.results_queue)
    clock.now += 0.1
    assert [*seen, load.results_queue] == [False, False, True, False]


def test_one_stall_refuses_nobody(clock):
    load = ticking(clock, 400, 0.3)
    clock.now += 2
    ticking(clock, 400, 0.3, late=2, load=load, ticks=1)
    assert load.calls_left > 0
    assert load.late_ticks == 1


def test_the_figures_fade_once_the_calls_have_gone(clock):
    load = ticking(clock, 0, 0.9, load=ticking(clock, 900, 0.9, late=0.1), ticks=1)
    clock.now += 10
    for _ in range(2):
        assert (load.headroom, load.lateness) == pytest.approx((1, 0), abs=0.01)
        assert load.calls_left > 500
        ticking(clock, 1, 0.01, load=load, ticks=1)
