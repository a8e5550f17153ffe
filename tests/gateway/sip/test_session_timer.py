import pytest

from hearline.gateway.sip.application import EndReason
from tests.gateway.sip.harness import HOLD, OFFER, Bench, kinds, reply_to, simulated, times, transaction_count

WE_REFRESH = {"Supported": "timer", "Session_Expires": "100;refresher=uas"}


@pytest.mark.parametrize(
    ("headers", "expires", "require"),
    [
        ({}, None, None),
        ({"Supported": "timer, 100rel"}, "600;refresher=uac", "timer"),  # UniMRCP
        ({"Supported": "timer", "Min_SE": "1800"}, "1800;refresher=uac", "timer"),  # Cisco
        ({"k": "timer", "x": "120"}, "120;refresher=uac", "timer"),
        ({"Require": "timer", "Session_Expires": "120 ; refresher=UAS"}, "120;refresher=uas", "timer"),
        ({"Session_Expires": "120"}, "120;refresher=uas", None),
        ({"Session_Expires": "0"}, "90;refresher=uas", None),
    ],
)
@simulated
async def test_negotiation(headers, expires, require):
    ok = await Bench().establish(**headers)
    assert (ok.get("session-expires"), ok.get("require")) == (expires, require)


@simulated
async def test_short_interval_gets_422_and_a_bad_one_400():
    bench = Bench()
    response = await bench.ask("INVITE", OFFER, Supported="timer", Session_Expires="30")
    assert (response.status, response.get("min-se")) == (422, "90")
    assert (await bench.ask("INVITE", OFFER, Session_Expires="soon")).status == 400
    assert bench.application.handlers == []


@pytest.mark.parametrize(("method", "body"), [("INVITE", OFFER), ("UPDATE", "")])
@simulated
async def test_call_of_a_crashed_client_is_reaped_after_its_last_refresh(method, body):
    bench = Bench("TCP")
    await bench.establish(Supported="timer")
    await bench.wait(300)
    assert (
        await bench.ask(method, body, Supported="timer", Session_Expires="600;refresher=uac")
    ).status == 200
    await bench.send("ACK")
    sent = await bench.wait(1000)
    assert (kinds(sent), times(sent)) == (["BYE"], [868])
    assert bench.handler.endings == [EndReason.EXPIRED]
    assert bench.server.call_count == 0


@simulated
async def test_hang_up_in_the_middle_of_a_refresh_leaks_nothing():
    bench = Bench()
    await bench.establish(Supported="timer")
    await bench.wait(300)
    await bench.ask("INVITE", OFFER, Supported="timer")
    assert (await bench.ask("BYE")).status == 200
    assert await bench.wait(1000) == []
    assert bench.handler.endings == [EndReason.BYE]
    assert (bench.server.call_count, transaction_count(bench.server)) == (0, 0)


@simulated
async def test_we_refresh_by_update_where_it_is_allowed():
    bench = Bench()
    await bench.establish(Allow="INVITE, UPDATE", **WE_REFRESH)
    for cseq in (1, 2, 3):
        [update] = await bench.wait(50.1)
        assert (update.cseq, update.body) == ((cseq, "UPDATE"), b"")
        assert update.get("session-expires") == "100;refresher=uac"
        await bench.deliver(reply_to(update, 200))
    assert bench.handler.endings == []


@simulated
async def test_we_refresh_by_reinvite_and_acknowledge_each_200():
    bench = Bench()
    first = await bench.establish(**WE_REFRESH)
    [invite] = await bench.wait(50.1)
    assert invite.body == first.body
    assert (await bench.ask("INVITE", HOLD, branch="glare")).status == 491
    await bench.send("ACK", branch="glare")
    ok = reply_to(invite, 200, HOLD, Content_Type="application/sdp", Session_Expires="200;refresher=uas")
    acks = await bench.deliver(ok) + await bench.deliver(ok)
    assert [ack.cseq for ack in acks] == [(1, "ACK")] * 2
    assert acks[0].via.branch != invite.via.branch
    assert len(bench.handler.answers) == 1
    sent = await bench.wait(168.1)
    assert (kinds(sent), times(sent)) == (["BYE"], [218.1])


@simulated
async def test_refresh_adapts_to_405_422_and_491():
    bench = Bench()
    await bench.establish(Allow="UPDATE", **WE_REFRESH)
    [update] = await bench.wait(50.1)
    [invite] = await bench.deliver(reply_to(update, 405))
    ack, longer = await bench.deliver(reply_to(invite, 422, Min_SE="300"))
    assert (ack.method, ack.via.branch) == ("ACK", invite.via.branch)
    assert (longer.get("session-expires"), longer.get("min-se")) == ("300;refresher=uac", "300")
    await bench.deliver(reply_to(longer, 491))
    assert (await bench.wait(2.1))[0].cseq == (4, "INVITE")


@simulated
async def test_refresh_of_a_call_that_the_peer_forgot_ends_it():
    bench = Bench()
    await bench.establish(Allow="UPDATE", **WE_REFRESH)
    [update] = await bench.wait(50.1)
    assert kinds(await bench.deliver(reply_to(update, 481))) == ["BYE"]
    assert bench.handler.endings == [EndReason.EXPIRED]


@simulated
async def test_refreshes_that_keep_failing_let_the_session_expire():
    bench = Bench("TCP")
    await bench.establish(Allow="UPDATE", **WE_REFRESH)
    for wait in (50.1, 20.1, 20.1):
        [update] = await bench.wait(wait)
        await bench.deliver(reply_to(update, 500))
    assert kinds(await bench.wait(10)) == ["BYE"]


@pytest.mark.parametrize(("asked", "agreed"), [(None, "120"), ("90", "90")])
@simulated
async def test_unimrcp_may_take_65_s_to_refresh_however_short_the_timer(asked, agreed):
    bench = Bench("TCP", session_expires=90)
    ok = await bench.establish(Supported="timer", Session_Expires=asked)
    assert ok.get("session-expires") == f"{agreed};refresher=uac"
    await bench.wait(66)
    await bench.establish(Supported="timer", Session_Expires=asked)
    sent = await bench.wait(200)
    assert (kinds(sent), times(sent)) == (["BYE"], [66 + 88])
