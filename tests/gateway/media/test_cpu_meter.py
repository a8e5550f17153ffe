import pytest

from hearline.gateway.media import cpu_meter as module
from hearline.gateway.media.cpu_meter import CpuMeter


class Clock:
    now = cpu = 100.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.cpu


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


def test_headroom_follows_the_ticks(clock):
    cheap, dear = ticking(clock, 400, 0.3), ticking(clock, 400, 0.8)
    assert (cheap.headroom, dear.headroom) == pytest.approx((0.7, 0.2), abs=0.01)


@pytest.mark.parametrize(("share", "late"), [(0.99, 0), (0.3, 0.06)])
def test_a_full_or_late_core_sheds_work_unless_its_calls_are_few(clock, share, late):
    assert ticking(clock, 400, share, late).shedding
    assert not ticking(clock, 5, share, late).shedding


def test_shedding_ends_only_after_a_while_with_room(clock):
    assert not ticking(clock, 400, 0.94).shedding
    load = ticking(clock, 400, 0.99)
    assert ticking(clock, 400, 0.94, load=load).shedding
    assert ticking(clock, 400, 0.8, load=load, ticks=50).shedding
    assert not ticking(clock, 400, 0.8, load=load, ticks=100).shedding


def test_requests_are_the_calls_cost_but_other_work_of_the_loop_is_not(clock):
    load = CpuMeter()
    for _ in range(400):
        ticking(clock, 400, 0.4, load=load, ticks=1)
        with load.serving():
            clock.cpu += 0.002
        clock.cpu += 0.004
    assert (load.calls_share, load.headroom) == pytest.approx((0.5, 0.3), abs=0.01)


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


def test_results_queue_while_several_are_fresh(clock):
    load, seen = CpuMeter(), []
    for _ in range(3):
        load.start_job()
        seen.append(load.results_queue)
    clock.now += 0.1
    assert [*seen, load.results_queue] == [False, False, True, False]


def test_one_stall_sheds_nothing(clock):
    load = ticking(clock, 400, 0.3)
    clock.now += 2
    ticking(clock, 400, 0.3, late=2, load=load, ticks=1)
    assert not load.shedding
    assert load.late_ticks == 1


def test_the_figures_fade_once_the_calls_have_gone(clock):
    load = ticking(clock, 0, 0.9, load=ticking(clock, 900, 0.9, late=0.1), ticks=1)
    clock.now += 10
    for _ in range(2):
        assert (load.headroom, load.lateness) == pytest.approx((1, 0), abs=0.01)
        assert not load.shedding
        ticking(clock, 1, 0.01, load=load, ticks=1)
