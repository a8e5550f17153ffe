"""The timers of RFC 3261 section 17 and RFC 6026, seen from outside the server."""

import pytest

from hearline.gateway.sip.application import EndReason, Refusal
from tests.gateway.sip.harness import OFFER, Bench, kinds, reply_to, simulated, times, transaction_count

REPEATS = [0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5]


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
@simulated
async def test_200_is_repeated_until_the_wait_for_ack_ends_in_bye(transport):
    bench = Bench(transport)
    assert kinds(await bench.send("INVITE", OFFER)) == [100, 200]
    later = await bench.wait(32.1)
    assert kinds(later) == [200] * 10 + ["BYE"]
    assert times(later) == [*REPEATS, 32]
    assert bench.handler.endings == [EndReason.NO_ACK]


@simulated
async def test_ack_stops_the_200_and_a_repeated_invite_opens_no_second_call():
    bench = Bench()
    invite = bench.write("INVITE", OFFER)
    bench.to_tag = (await bench.deliver(invite))[-1].recipient.tag
    assert await bench.deliver(invite) == []
    assert kinds(await bench.wait(1)) == [200]
    await bench.send("ACK")
    await bench.send("ACK")
    assert await bench.deliver(invite) == []
    assert await bench.wait(100) == []
    assert len(bench.application.handlers) == 1
    assert (bench.server.call_count, transaction_count(bench.server)) == (1, 0)


@simulated
async def test_ack_of_a_200_may_reuse_the_invites_branch():
    bench = Bench()
    await bench.ask("INVITE", OFFER, branch="same")
    await bench.send("ACK", branch="same")
    assert await bench.wait(100) == []


@simulated
async def test_ack_of_another_invite_does_not_count():
    bench = Bench()
    await bench.ask("INVITE", OFFER)
    await bench.send("ACK", cseq=7)
    assert kinds(await bench.wait(1)) == [200]


@simulated
async def test_invite_repeated_while_it_is_being_answered_gets_100_again():
    bench = Bench()
    bench.application.delay = 2
    invite = bench.write("INVITE", OFFER)
    assert kinds(await bench.deliver(invite)) == [100]
    assert kinds(await bench.deliver(invite)) == [100]
    assert len(bench.handler.offers) == 1


@pytest.mark.parametrize(("transport", "expected"), [("UDP", REPEATS), ("TCP", [])])
@simulated
async def test_timers_g_and_h(transport, expected):
    bench = Bench(transport)
    bench.application.error = Refusal(488)
    await bench.send("INVITE", OFFER)
    assert times(await bench.wait(31.9)) == expected
    assert transaction_count(bench.server) == 1
    assert await bench.wait(0.2) == []
    assert transaction_count(bench.server) == 0


@pytest.mark.parametrize(("transport", "lingering"), [("UDP", 1), ("TCP", 0)])
@simulated
async def test_timer_i(transport, lingering):
    bench = Bench(transport)
    bench.application.error = Refusal(488)
    invite = bench.write("INVITE", OFFER, branch="one")
    refusal = (await bench.deliver(invite))[-1]
    assert (await bench.deliver(invite))[0].to_bytes() == refusal.to_bytes()
    bench.to_tag = refusal.recipient.tag
    await bench.send("ACK", branch="one")
    assert await bench.wait(4.9) == []
    assert transaction_count(bench.server) == lingering
    await bench.wait(0.2)
    assert transaction_count(bench.server) == 0


@simulated
async def test_timer_j_answers_a_repeated_bye_for_32_seconds():
    bench = Bench()
    await bench.establish()
    bye = bench.write("BYE")
    assert kinds(await bench.deliver(bye)) == [200]
    await bench.wait(31.9)
    assert kinds(await bench.deliver(bye)) == [200]
    await bench.wait(0.2)
    assert kinds(await bench.deliver(bye)) == [481]
    assert bench.handler.endings == [EndReason.BYE]


@pytest.mark.parametrize(("transport", "expected"), [("UDP", REPEATS), ("TCP", [])])
@simulated
async def test_timers_e_and_f_of_our_bye(transport, expected):
    bench = Bench(transport)
    await bench.establish()
    await bench.hang_up()
    assert times(await bench.wait(40)) == expected
    assert (bench.server.call_count, transaction_count(bench.server)) == (0, 0)


@simulated
async def test_provisional_answer_slows_our_bye_and_a_final_one_stops_it():
    bench = Bench()
    await bench.establish()
    bye = await bench.hang_up()
    await bench.deliver(reply_to(bye, 100))
    assert times(await bench.wait(9)) == [0.5, 4.5, 8.5]
    await bench.deliver(reply_to(bye, 200))
    assert bench.server.call_count == 0
    assert await bench.wait(40) == []


@simulated
async def test_timers_a_and_b_of_our_reinvite():
    bench = Bench()
    await bench.establish(Session_Expires="1000")
    sent = await bench.wait(532.1)
    assert kinds(sent) == ["INVITE"] * 7 + ["BYE"]
    assert times(sent) == [500, 500.5, 501.5, 503.5, 507.5, 515.5, 531.5, 532]


@simulated
async def test_merged_invite_gets_482():
    bench = Bench()
    await bench.send("INVITE", OFFER, cseq=1, branch="by-one-proxy")
    assert kinds(await bench.send("INVITE", OFFER, cseq=1, branch="by-another")) == [482]
    assert len(bench.application.handlers) == 1


@simulated
async def test_requests_without_a_branch_are_told_apart():
    bench = Bench()
    via = "SIP/2.0/UDP 127.0.0.1:5070"
    await bench.ask("INVITE", OFFER, Via=via)
    await bench.send("ACK", Via=via)
    for cseq, key in ((2, "1"), (2, "1"), (3, "2")):
        await bench.ask("INFO", key, cseq=cseq, Via=via, Content_Type="application/dtmf-relay")
    assert bench.handler.infos == [b"1", b"2"]


@simulated
async def test_full_transaction_table_refuses_new_calls_but_serves_old_ones():
    bench = Bench(max_transactions=1)
    await bench.establish()
    refusal = await bench.ask("INVITE", OFFER, Call_ID="second", To="<sip:asr@example.com>")
    assert (refusal.status, refusal.get("retry-after")) == (503, "5")
    assert [(await bench.ask("INFO")).status for _ in range(2)] == [200, 503]
    assert (await bench.ask("BYE")).status == 200
    assert bench.handler.endings == [EndReason.BYE]
