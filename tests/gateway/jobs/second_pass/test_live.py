"""The early start, with a pool that runs nothing."""

from collections import Counter
from types import SimpleNamespace

import pytest

from hearline.gateway.jobs.second_pass.live import LiveSecondPass
from hearline.gateway.jobs.second_pass.request_queue import Request
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.results import Hypothesis, Match, Progress, Word
from hearline.recognizer.task import Task
from tests.samples import abnf

TASK = Task((abnf("one two"),))
UNSURE, SURE = (
    [Hypothesis(0, (Word("one", 1, 1.5, 1), Word("two", 1.5, 2, 1)), each)] for each in (0.6, 0.99)
)


class Pool:
    is_full = False

    def __init__(self):
        self.requests, self.counts = [], Counter()

    def may_hear(self, task):
        return True

    def announce(self, task):
        pass

    def count(self, outcome):
        self.counts[outcome] += 1

    def submit(self, speech, task, first, n_best, is_live):
        if self.is_full:
            return "queue_full"
        self.requests.append(Request(speech, speech.end - speech.start))
        return self.requests[-1]


@pytest.fixture
def live():
    return LiveSecondPass.open(Pool(), TASK, ListenOptions())


def pause(live, speech_end, silence, first=UNSURE, match=Match.FINAL, **more):
    stream = SimpleNamespace(hypotheses=lambda: first)
    live.follow(stream, Progress(speech_end + silence, 1.0, silence, match, **more))


def test_it_starts_in_the_pause_and_that_run_gives_the_result(live):
    pause(live, 2, 0.1)
    assert not live.pool.requests
    for silence in (0.25, 0.4, 0.5):
        pause(live, 2, silence)
    assert [live.finish(UNSURE)] == live.pool.requests


def test_it_is_dropped_when_the_caller_goes_on(live):
    pause(live, 2, 0.25)
    pause(live, 2.4, 0)
    assert live.pool.requests[0].future.cancelled()
    pause(live, 3, 0.3)
    assert live.finish(UNSURE).work.end == pytest.approx(3.2)
    assert live.pool.counts == {"dropped": 1}


def test_short_pauses_in_a_sentence_and_faint_voices_start_nothing(live):
    pause(live, 2, 0.4, match=Match.PARTIAL)
    pause(live, 3, 0.6, faint=True)
    assert not live.pool.requests


def test_a_sure_first_pass_answers_alone(live):
    pause(live, 2, 0.3, SURE)
    assert live.finish(SURE) is None
    assert (live.pool.requests, live.pool.counts) == ([], {"not_needed": 1})


def test_a_full_queue_is_tried_again_at_the_end(live):
    live.pool.is_full = True
    pause(live, 2, 0.3)
    assert live.finish(UNSURE) is None and live.pool.counts == {"queue_full": 1}
    live.pool.is_full = False
    assert live.finish(UNSURE)


@pytest.mark.parametrize("options", [{"second_pass": "off"}, {"hotword": 0.5}, {"speed_vs_accuracy": 0}])
def test_no_audio_is_kept_where_it_could_never_run(options):
    assert LiveSecondPass.open(Pool(), TASK, ListenOptions(**options)) is None
