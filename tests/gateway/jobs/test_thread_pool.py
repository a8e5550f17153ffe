import asyncio
import threading

import pytest

from hearline.gateway.jobs.thread_pool import ThreadPool


async def run(pool, *jobs):
    finished = [asyncio.Event() for _ in jobs]
    for job, event in zip(jobs, finished, strict=True):
        pool.submit(job, event.set)
    await asyncio.wait_for(asyncio.gather(*(event.wait() for event in finished)), 30)
    pool.close()


def test_slow_jobs_make_way_for_the_ones_behind_them():
    last_ran = threading.Event()

    async def scenario():
        await run(ThreadPool("test", 10), *[last_ran.wait] * 6, last_ran.set)

    asyncio.run(scenario())
    assert last_ran.is_set()


def test_no_more_run_than_the_bound():
    seen = []

    async def scenario():
        pool = ThreadPool("test", 3)
        await run(pool, *[lambda: (threading.Event().wait(0.1), seen.append(pool.running))] * 8)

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


def test_awaited_work_gives_its_value_or_error_and_is_dropped_if_cancelled_before_it_begins():
    proceed, ran = threading.Event(), []

    async def scenario():
        pool = ThreadPool("test", 1)
        first, second = (
            asyncio.create_task(pool.run(work)) for work in (proceed.wait, lambda: ran.append(1))
        )
        await asyncio.sleep(0)
        second.cancel()
        await asyncio.wait([second])
        proceed.set()
        assert await first is True
        with pytest.raises(ZeroDivisionError):
            await pool.run(lambda: 1 / 0)
        pool.close()

    asyncio.run(scenario())
    assert not ran
