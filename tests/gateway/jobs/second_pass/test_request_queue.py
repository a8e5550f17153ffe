import random

from hearline.gateway.jobs.second_pass.messages import Decode
from hearline.gateway.jobs.second_pass.request_queue import Request, RequestQueue


def request(seconds=3.7, is_live=True):
    return Request(Decode("english", ()), seconds, is_live=is_live)


def queue_of(processes, deadline=2.0):
    queue = RequestQueue(deadline)
    queue.count_process(processes)
    return queue


def test_a_call_is_taken_only_if_it_can_be_on_time():
    for processes, room in ((1, 4), (2, 7)):
        queue, requests = queue_of(processes), [request() for _ in range(10)]
        assert [queue.add(each, True) for each in requests] == [True] * room + [False] * (10 - room)
        requests[0].future.cancel()
        assert queue.add(request(), True)


def test_a_slow_process_is_given_less_but_always_something():
    queue = queue_of(1)
    for _ in range(20):
        slow = request()
        assert queue.add(slow, True)
        assert queue.take(0) is slow
        slow.future.set_result(None)
        queue.finish(slow, took=10)
    assert [queue.add(request(), True) for _ in range(2)] == [True, False]


def test_a_recording_gives_way_to_a_call_and_is_begun_again():
    queue, upload, call = queue_of(1), request(20, is_live=False), request()
    queue.add(upload, False)
    assert queue.take(0) is upload and not queue.has_live
    assert queue.add(call, True) and queue.has_live
    queue.finish(upload)
    assert [queue.take(0) for _ in range(3)] == [call, upload, None]


def test_nobody_waits_once_the_last_process_has_gone():
    queue, waiting = queue_of(2), request()
    queue.add(waiting, True)
    queue.count_process(-1)
    assert not waiting.future.done()
    queue.count_process(-1)
    assert waiting.future.cancelled()


def test_each_request_that_is_still_wanted_is_taken_once_with_calls_first():
    for seed in range(50):
        draw, queue = random.Random(seed), queue_of(1)
        requests = [request(draw.uniform(0, 9), draw.random() < 0.5) for _ in range(12)]
        for each in requests:
            queue.add(each, False)
            if draw.random() < 0.3:
                each.future.cancel()
        wanted = sorted(
            (each for each in requests if not each.future.done()), key=lambda each: not each.is_live
        )
        assert list(iter(lambda queue=queue: queue.take(0), None)) == wanted
