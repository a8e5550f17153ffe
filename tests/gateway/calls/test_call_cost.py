"""The rule of admission, on a simulated core with a fake clock."""

import numpy as np
import pytest

from hearline.gateway.calls.call_cost import CallCost, prior_cost
from hearline.gateway.media import cpu_meter
from hearline.gateway.media.cpu_meter import CpuMeter
from hearline.recognizer.results import Progress

TICK, REAP, PRIOR = 0.02, 0.25, 0.002
SET_UP, REFUSAL, OVERHEAD = 0.002, 0.0004, 0.06
USUAL = 0.0016
"""Of a core, for a call that says one utterance after another. A fifth of that goes on results."""


class Core:
    """Each tick works off the audio that has come since the last."""

    def __init__(self, monkeypatch, cost=USUAL, wait=(0.5, 2.5), speech=(3, 6)):
        self.now = self.cpu = self._ticked = self._reaped = 0.0
        monkeypatch.setattr(cpu_meter, "time", self)
        self.meter = CpuMeter()
        self.rule = CallCost(self.meter, PRIOR, 0.0)
        self.cost, self.wait, self.speech = cost, wait, speech
        self.slowdown, self.has_shed, self.longest_tick = 1.0, False, 0.0
        self._chance = np.random.default_rng(1)
        self._begins = self._ends = np.zeros(0)

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.cpu

    @property
    def calls(self):
        return len(self._ends)

    def _work(self, seconds):
        self.cpu += seconds
        self.now += seconds * self.slowdown

    def _turns(self, count, start):
        begins = start + self._chance.uniform(*self.wait, count)
        return begins, begins + self._chance.uniform(*self.speech, count)

    def offer(self, silent_until=0.0):
        if self.calls + 1 > self.rule.capacity:
            self._work(REFUSAL)
            return
        self._work(SET_UP)
        begins, ends = self._turns(1, max(self.now, silent_until))
        self._begins, self._ends = np.append(self._begins, begins), np.append(self._ends, ends)

    def _tick(self):
        self.now = max(self.now, self._ticked + TICK)
        last, self._ticked = self._ticked, self.meter.start_tick(self._ticked + TICK)
        elapsed = self.now - last
        speech = (np.minimum(self._ends, self.now) - np.maximum(self._begins, last)).clip(0).sum()
        done = self._ends <= self.now
        self.meter.count_speech(Progress(0, 0), Progress(speech, 0))
        audio = speech + 0.2 * (self.calls * elapsed - speech)
        self._work(OVERHEAD * TICK + self.cost * (audio + 1.2 * done.sum()))
        self._begins[done], self._ends[done] = self._turns(done.sum(), self.now)
        self.meter.end_tick(self.calls)
        self.has_shed |= self.meter.shedding
        self.longest_tick = max(self.longest_tick, self.now - self._ticked)
        if self.now > self._reaped + REAP:
            self._reaped = self.now
            self.rule.sample(self.now, 0)

    def run(self, seconds, calls=0, ramp=0.0, silent_until=0.0):
        start, offered = self.now, 0
        while self.now < start + seconds:
            # Signalling gets its turn between ticks.
            until = max(self._ticked + TICK, self.now + TICK / 4)
            while offered < calls and start + ramp * offered / calls <= self.now < until:
                self.offer(silent_until)
                offered += 1
            self._tick()
        return self


@pytest.mark.parametrize(("calls", "ramp"), [(600, 9), (900, 9), (900, 15), (1500, 60)])
@pytest.mark.parametrize("cost", [USUAL, 1.3 * USUAL, 2 * USUAL])
def test_a_ramp_fills_the_core_and_no_more(monkeypatch, cost, calls, ramp):
    core = Core(monkeypatch, cost).run(ramp + 15, calls, ramp)
    assert 0.78 < OVERHEAD + core.calls * cost < 0.97
    assert core.longest_tick < 0.15


def test_a_cold_server_takes_what_its_prior_allows_of_a_burst(monkeypatch):
    core = Core(monkeypatch).run(20, 1500)
    assert core.calls == pytest.approx(375, abs=5)
    assert not core.has_shed
    assert core.rule.capacity > 440


@pytest.mark.parametrize(("calls", "taken"), [(300, 300), (2000, 375)])
def test_silent_calls_are_taken_as_if_they_spoke(monkeypatch, calls, taken):
    core = Core(monkeypatch, wait=(0, 0.1)).run(35, calls, 15, silent_until=20)
    assert core.calls == pytest.approx(taken, abs=1)
    assert not core.has_shed


@pytest.mark.parametrize("wait", [(0, 0.01), (8, 12)])
def test_the_cost_is_that_of_speech_however_much_of_it_there_is(monkeypatch, wait):
    core = Core(monkeypatch, wait=wait).run(60, 900, 50)
    assert 0.6 < OVERHEAD + core.calls * USUAL < 0.97
    assert not core.has_shed


def test_a_stall_costs_little_capacity(monkeypatch):
    core = Core(monkeypatch).run(20, 250, 5)
    before = core.rule.capacity
    core.now += 0.5
    assert core.run(0.5).rule.capacity > 0.9 * before


@pytest.mark.parametrize("calls", [2, 10, 25])
def test_a_noisy_neighbour_leaves_a_small_server_room(monkeypatch, calls):
    core = Core(monkeypatch)
    core.slowdown = 10
    assert core.run(60, calls).rule.capacity > 3 * calls
    assert not core.has_shed


def test_a_core_that_falls_behind_takes_no_calls_until_it_has_recovered(monkeypatch):
    core = Core(monkeypatch).run(20, 300, 5)
    core.slowdown = 1.9
    assert core.run(4).meter.shedding
    assert core.run(1, 10).calls == 300
    core.slowdown = 1
    assert not core.run(4).meter.shedding
    assert core.run(30).rule.capacity > 440


def test_prompts_are_not_taken_for_the_cost_of_the_few_that_speak():
    meter = type("Meter", (), {"speaking": 20, "mean_listening": 200, "calls_share": 0.5, "shedding": False})
    rule = CallCost(meter, PRIOR, 0.0)
    for step in range(200):
        rule.sample(step * REAP, 200)
    assert rule.capacity == pytest.approx(375, abs=1)


def test_the_prior_follows_the_processor(monkeypatch):
    monkeypatch.setattr("timeit.repeat", lambda *_, **__: [0.0001, 0.05])
    assert prior_cost(0.001) == pytest.approx(0.0019)
