import asyncio
import inspect
import socket

import pytest

from hearline.gateway.cluster.interfaces import Status
from hearline.gateway.cluster.rpc import RpcClosed, RpcConnection
from hearline.gateway.cluster.worker_handle import NO_WORKER, WorkerHandle
from hearline.gateway.monitoring.overview import Capacity
from hearline.gateway.sip.application import Refusal


class Far:
    def __init__(self):
        self.notes = []
        self.waiting, self.cancelled = asyncio.Event(), asyncio.Event()

    def note(self, item):
        self.notes.append(item)
        return len(self.notes)

    def refuse(self):
        raise Refusal(503, "full", retry_after=7)

    async def wait(self):
        self.waiting.set()
        try:
            await asyncio.Event().wait()
        finally:
            self.cancelled.set()


def linked(scenario):
    async def run():
        far = Far()
        links = RpcConnection(None, lambda: None), RpcConnection(far, lambda: None)
        for rpc, end in zip(links, socket.socketpair(), strict=True):
            await rpc.open(end)
        await asyncio.wait_for(scenario(*links, far), 30)
        for rpc in links:
            rpc.close()
        await asyncio.sleep(0)

    asyncio.run(run())


def test_calls_arrive_whole_and_in_order_and_a_refusal_comes_back():
    async def scenario(rpc, _, far):
        items = [*range(2000), bytes(8 << 20)]
        for item in items:
            rpc.tell(Far.note, item)
        assert await rpc.ask(Far.note, "last") == len(items) + 1
        assert far.notes == [*items, "last"]
        with pytest.raises(Refusal, match=r"^full$") as caught:
            await rpc.ask(Far.refuse)
        assert (caught.value.status, caught.value.headers) == (503, (("Retry-After", "7"),))

    linked(scenario)


@pytest.mark.parametrize("ending", ["cancelled", "lost"])
def test_neither_side_is_left_waiting(ending):
    async def scenario(rpc, other, far):
        answer = rpc.ask(Far.wait)
        await far.waiting.wait()
        if ending == "cancelled":
            answer.cancel()
        else:
            other.close()
            for asked in (answer, rpc.ask(Far.note, 1)):
                with pytest.raises(RpcClosed):
                    await asked
        await far.cancelled.wait()

    linked(scenario)


def test_a_method_that_is_cancelled_before_it_begins_leaves_no_warning():
    async def scenario(rpc, _, far):
        method = far.wait()
        far.wait = lambda: method
        rpc.ask(Far.wait).cancel()
        await asyncio.sleep(0)
        for note in range(3):
            await rpc.ask(Far.note, note)
        assert inspect.getcoroutinestate(method) == inspect.CORO_CLOSED

    linked(scenario)


def test_a_silent_worker_is_passed_over_and_later_found_stuck_once():
    async def scenario():
        worker = WorkerHandle(1, None, None, {}, None)
        worker.report(Status(Capacity(5, "full"), {"calls": 1}, [], None, True))
        worker.calls = dict.fromkeys(range(3))
        assert worker.own_capacity == Capacity(3, "full")
        turns = [(worker.is_stuck(), worker.own_capacity) for _ in range(200)]
        assert [stuck for stuck, _ in turns].count(True) == 1
        assert [capacity for _, capacity in turns].index(NO_WORKER) < [stuck for stuck, _ in turns].index(
            True
        )
        worker.report(worker.status)
        assert worker.own_capacity == Capacity(3, "full")

    asyncio.run(scenario())
