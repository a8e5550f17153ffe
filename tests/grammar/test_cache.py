import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest

from hearline.grammar.cache import GrammarCache


def test_one_waiter_takes_the_place_of_a_compile_that_is_cancelled():
    cache, entered, finished = GrammarCache(1, 1), threading.Semaphore(0), threading.Event()

    def wait_for_turn():
        with cache.single_flight("key"):
            entered.release()
            finished.wait(30)

    with ThreadPoolExecutor(3) as threads:
        with pytest.raises(CancelledError), cache.single_flight("key"):
            for _ in range(3):
                threads.submit(wait_for_turn)
            assert not entered.acquire(timeout=0.1)
            raise CancelledError
        assert entered.acquire(timeout=30)
        assert not entered.acquire(timeout=0.1)
        finished.set()
