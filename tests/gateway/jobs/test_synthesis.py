import os
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hearline.gateway.jobs.synthesis import child, request_queue
from hearline.gateway.jobs.synthesis.request_queue import RequestQueue, Work
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.synthesis.errors import SynthesisError, UnsupportedLanguage
from hearline.synthesis.items import Sentence
from hearline.synthesis.style import Style
from hearline.synthesis.voices import Voice
from tests.reference import program

WAIT = 120


def sentence(text, language="en-US"):
    return Sentence(tuple(text.split()), Style(language))


def work(text):
    return Work(sentence(text), Voice("flite", Path("flite")), 8000)


def speak_next(queue, samples=10):
    request = queue.take(0)
    queue.finish(request, np.zeros(samples, np.int16))
    return request.work.sentence.spans[0]


def test_first_sentences_come_before_later_ones():
    queue = RequestQueue(0)
    for text, needed_in in (("later", 5), ("last", 9), ("shared", 20), ("first", 0), ("shared", 1)):
        queue.add(work(text), needed_in)
    assert [speak_next(queue) for _ in range(4)] == ["first", "shared", "later", "last"]


def test_work_is_shared_and_stops_only_when_nobody_wants_it():
    queue = RequestQueue(0)
    first, second, unwanted = (queue.add(work(text), 0) for text in ("a", "a", "b"))
    unwanted.cancel()
    request = queue.take(0)
    assert queue.take(0) is None
    first.cancel()
    assert not queue.should_stop(request)
    second.cancel()
    assert queue.should_stop(request)


def test_work_with_time_to_spare_gives_way_and_is_done_later():
    queue = RequestQueue(0)
    future = queue.add(work("later"), 60)
    request = queue.take(0)
    queue.add(work("now"), 0)
    assert queue.should_stop(request)
    queue.put_back(request)
    assert [speak_next(queue), speak_next(queue), len(future.result(0))] == ["now", "later", 10]


def test_the_cache_keeps_the_latest_that_fit():
    queue = RequestQueue(50_000)
    for text, samples in (("a", 10_000), ("b", 10_000), ("c", 10_000), ("huge", 50_000)):
        queue.add(work(text), 0)
        speak_next(queue, samples)
    assert [queue.add(work(text), 0).done() for text in ("a", "b", "c", "huge")] == [False, True, True, False]


def test_a_full_queue_refuses_only_new_work_and_closing_fails_what_waits(monkeypatch):
    monkeypatch.setattr(request_queue, "MAX_REQUESTS", 1)
    queue = RequestQueue(0)
    futures = [queue.add(work("a"), 0), queue.add(work("a"), 0)]
    with pytest.raises(SynthesisError, match="limit of 1 sentences"):
        queue.add(work("b"), 0)
    queue.close()
    assert [str(future.exception(0)) for future in futures] == ["the server is stopping"] * 2


def test_a_process_starts_when_needed_runs_low_and_is_replaced_when_killed():
    program("flite")
    with closing(SynthesisService(preload=True)) as service:
        assert isinstance(service.submit(sentence("a", "xx"), 8000).exception(0), UnsupportedLanguage)
        assert service.drivers[0].process is None
        pcm = service.submit(sentence("Hello"), 8000).result(WAIT)
        assert service.submit(sentence("Hello"), 8000).result(0) is pcm
        assert len(service.submit(sentence("Hello"), 16000).result(WAIT)) == pytest.approx(
            2 * len(pcm), rel=0.1
        )
        first = service.drivers[0].process.popen
        assert os.getpriority(os.PRIO_PROCESS, first.pid) >= child.NICENESS
        first.kill()
        assert len(service.submit(sentence("Again"), 8000).result(WAIT)) > 2000
        second = service.drivers[0].process.popen
    assert second.pid != first.pid
    assert second.wait(WAIT) < 0


def test_the_pulled_voice_is_loaded_unasked_and_outlives_a_cancelled_sentence(voice_en):
    with closing(SynthesisService(preload=True)) as service:
        until = time.monotonic() + WAIT
        while not (process := service.drivers[0].process) and time.monotonic() < until:
            time.sleep(0.01)
        assert process
        service.submit(sentence("One"), 8000).result(WAIT)
        long = service.submit(sentence("a long sentence " * 12), 8000)
        time.sleep(0.05)
        long.cancel()
        assert 1500 < len(service.submit(sentence("Two"), 8000).result(WAIT)) < 12000
        assert service.drivers[0].process is process
