import asyncio
import threading

import pytest

from hearline.gateway.jobs.thread_pool import ThreadPool


async def run(workers, *jobs):
    finished = [asyncio.Event() for _ in jobs]
    for job, event in zip(jobs, finished, strict=True):
        workers.submit(job, event.set)
    await asyncio.wait_for(asyncio.gather(*(event.wait() for event in finished)), 30)
    workers.close()


def test_slow_jobs_make_way_for_the_ones_behind_them():
    last_ran = threading.Event()

    async def scenario():
        await run(ThreadPool("test", 10), *[last_ran.wait] * 6, last_ran.set)

    asyncio.run(scenario())
    assert last_ran.is_set()


def test_no_more_run_than_the_bound():
    seen = []

    async def scenario():
        workers = ThreadPool("test", 3)
        await run(workers, *[lambda: (threading.Event().wait(0.1), seen.append(workers.running))] * 8)

    asyncio.run(scenario())
    assert len(seen) == 8
    assert max(seen) <= 3


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_job_that_raises_gives_its_place_back():
    ran, threads = [], []

    def fail():
        threads.append(threading.current_thread())
        raise ZeroDivisionError

    async def scenario():
        await run(ThreadPool("test", 1), fail, lambda: ran.append(True))

    asyncio.run(scenario())
    threads[0].join()  # or its exception would be reported against a later test
    assert ran
