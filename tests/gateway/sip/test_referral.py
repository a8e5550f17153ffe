"""Transfers: our REFER, and the NOTIFYs that report on it."""

import asyncio

import pytest

from tests.gateway.sip.harness import OFFER, Bench, kinds, reply_to, simulated


async def refer(bench):
    outcome = asyncio.create_task(bench.handler.call.transfer("sip:0101@example.com", 60))
    [request] = await bench.wait(0.01)
    return outcome, request


async def notify(bench, line, event="refer"):
    body = f"SIP/2.0 {line}\r\n"
    return (await bench.ask("NOTIFY", body, Event=event, Content_Type="message/sipfrag;version=2.0")).status


@pytest.mark.parametrize(("line", "status"), [("200 OK", 200), ("486 Busy Here", 486)])
@simulated
async def test_the_last_notify_gives_the_outcome(line, status):
    bench = Bench()
    await bench.establish()
    outcome, request = await refer(bench)
    assert (request.method, request.get("refer-to")) == ("REFER", "<sip:0101@example.com>")
    assert request.get("contact") == "<sip:127.0.0.1:8060>"
    assert await notify(bench, "100 Trying") == 200  # It may overtake the 202.
    await bench.deliver(reply_to(request, 202))
    assert not outcome.done()
    assert await notify(bench, line) == 200
    assert await outcome == status


@pytest.mark.parametrize(("answer", "status"), [(405, 405), (202, 408), (None, 408)])
@simulated
async def test_a_refusal_or_silence_fails_the_transfer_and_keeps_the_call(answer, status):
    bench = Bench()
    await bench.establish()
    outcome, request = await refer(bench)
    if answer:
        await bench.deliver(reply_to(request, answer))
    assert await outcome == status
    assert bench.handler.endings == []


@simulated
async def test_a_late_report_on_an_earlier_transfer_does_not_settle_the_next():
    bench = Bench()
    await bench.establish()
    first, old = await refer(bench)
    await bench.deliver(reply_to(old, 202))
    assert await first == 408
    second, new = await refer(bench)
    await bench.deliver(reply_to(new, 202))
    assert await notify(bench, "486 Busy Here", f"refer;id={old.cseq[0]}") == 200
    assert await notify(bench, "200 OK", "dialog") == 489
    assert await notify(bench, "200 OK", f"refer;id={new.cseq[0]}") == 200
    assert await second == 200


@simulated
async def test_a_notify_that_nothing_asked_for_is_refused():
    bench = Bench()
    assert await notify(bench, "200 OK") == 481
    await bench.establish()
    assert await notify(bench, "200 OK") == 481


@simulated
async def test_a_call_is_acknowledged_by_its_ack_alone():
    bench = Bench()
    await bench.ask("INVITE", OFFER)
    acknowledged = asyncio.create_task(bench.handler.call.acknowledged())
    assert set(kinds(await bench.wait(5))) == {200}
    assert not acknowledged.done()
    await bench.send("ACK")
    assert acknowledged.done()


@pytest.mark.parametrize(
    ("state", "body", "status"),
    [
        ("terminated;reason=noresource", "SIP/2.0 200 OK", 200),
        ("terminated;reason=noresource", "SIP/2.0 486 Busy Here", 486),
        ("Terminated ;reason=timeout", "SIP/2.0 180 Ringing", 487),
        ("terminated", "", 487),
    ],
)
@simulated
async def test_the_end_of_the_subscription_ends_the_transfer_at_once(state, body, status):
    bench = Bench()
    await bench.establish()
    outcome, request = await refer(bench)
    await bench.deliver(reply_to(request, 202))
    report = {"Event": "refer", "Content_Type": "message/sipfrag"}
    await bench.ask("NOTIFY", "SIP/2.0 100 Trying", Subscription_State="active;expires=60", **report)
    assert not outcome.done()
    assert (await bench.ask("NOTIFY", body, Subscription_State=state, **report)).status == 200
    assert outcome.result() == status
