"""The life of a call: offers and answers, CANCEL, INFO, routes, and every way to end."""

import pytest

from hearline.gateway.sdp.description import parse_sdp
from hearline.gateway.sip.application import EndReason, Refusal
from tests.gateway.sip.harness import HOLD, OFFER, Bench, kinds, reply_to, simulated, transaction_count


@simulated
async def test_call_from_invite_to_bye():
    bench = Bench()
    trying, ok = await bench.send("INVITE", OFFER, uri="sip:front%20desk@127.0.0.1")
    assert trying.recipient.tag == ""
    assert ok.get("contact") == "<sip:127.0.0.1:8060>"
    assert parse_sdp(ok.body).media[0].port == 5000
    call = bench.handler.call
    assert (call.user, call.caller, call.peer_host) == ("front desk", "sip:ivr@example.com", "127.0.0.1")
    bench.to_tag = ok.recipient.tag
    await bench.send("ACK")
    assert kinds(await bench.send("BYE")) == [200]
    assert await bench.wait(40) == []
    assert bench.handler.endings == [EndReason.BYE]
    assert (bench.server.call_count, transaction_count(bench.server), bench.flow.calls) == (0, 0, 0)


@simulated
async def test_bye_that_overtakes_the_ack_stops_the_200():
    bench = Bench()
    await bench.ask("INVITE", OFFER)
    assert kinds(await bench.send("BYE")) == [200]
    assert await bench.wait(40) == []


@pytest.mark.parametrize(
    ("error", "delay", "status"), [(Refusal(488, "no codec"), 0, 488), (KeyError(), 0, 500), (None, 99, 503)]
)
@simulated
async def test_100_trying_is_always_followed_by_a_final_answer(error, delay, status):
    bench = Bench("TCP")
    bench.application.error, bench.application.delay = error, delay
    await bench.send("INVITE", OFFER)
    await bench.wait(11)
    assert kinds(bench.sent) == [100, status]
    assert bench.handler.endings == [EndReason.REFUSED]
    assert (bench.server.call_count, bench.flow.calls) == (0, 0)


@pytest.mark.parametrize("method", ["INVITE", "OPTIONS"])
@simulated
async def test_full_server_answers_503_with_retry_after(method):
    bench = Bench()
    bench.application.is_full = True
    response = await bench.ask(method)
    assert (response.status, response.get("retry-after")) == (503, "7")
    assert response.get("warning") == '399 hearline "all ports are busy"'
    assert bench.server.call_count == 0


@simulated
async def test_cancel_ends_the_call_once_the_application_is_done():
    bench = Bench("TCP")
    bench.application.delay = 2
    await bench.send("INVITE", OFFER)
    ok, terminated = await bench.send("CANCEL")
    assert [(each.status, each.cseq[1]) for each in (ok, terminated)] == [(200, "CANCEL"), (487, "INVITE")]
    assert ok.recipient.tag == terminated.recipient.tag
    assert bench.handler.endings == []
    assert await bench.wait(40) == []
    assert bench.handler.endings == [EndReason.CANCELLED]
    assert bench.server.call_count == 0


@simulated
async def test_cancel_after_the_200_changes_nothing():
    bench = Bench()
    await bench.send("INVITE", OFFER)
    assert kinds(await bench.send("CANCEL")) == [200]
    assert bench.handler.endings == []
    assert kinds(await bench.send("CANCEL", cseq=9)) == [481]


@simulated
async def test_late_offer_is_answered_in_the_ack():
    bench = Bench()
    ok = await bench.ask("INVITE")
    assert parse_sdp(ok.body).media[0].formats == ["0"]
    assert (await bench.ask("UPDATE", OFFER)).status == 491
    await bench.send("ACK", OFFER, cseq=1)
    await bench.send("ACK", OFFER, cseq=1)
    assert [answer.media[0].port for answer in bench.handler.answers] == [4000]


@pytest.mark.parametrize(
    ("body", "error"), [("", None), ("not SDP", None), (OFFER, Refusal(488, "no codec"))]
)
@simulated
async def test_late_offer_without_a_usable_answer_ends_in_bye(body, error):
    bench = Bench()
    bench.application.error = error
    await bench.ask("INVITE")
    assert kinds(await bench.send("ACK", body)) == ["BYE"]
    assert bench.handler.endings == [EndReason.BAD_ANSWER]


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
@pytest.mark.parametrize("offer", [OFFER, OFFER.replace("1 1", "1 2")])
@simulated
async def test_unchanged_offer_is_a_no_op(method, offer):
    bench = Bench()
    first = await bench.establish()
    assert (await bench.ask(method, offer)).body == first.body
    assert len(bench.handler.offers) == 1


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
@simulated
async def test_version_rises_only_when_our_sdp_changes(method):
    bench = Bench()
    responses = [await bench.establish()]
    for offer in (OFFER.replace("4000", "4002"), HOLD, OFFER):
        responses.append(await bench.ask(method, offer))
    answers = [parse_sdp(response.body) for response in responses]
    assert [answer.version for answer in answers] == [1, 1, 2, 3]
    assert len({answer.session_id for answer in answers}) == 1
    assert answers[2].direction_of(answers[2].media[0]) == "inactive"


@simulated
async def test_reinvite_without_an_offer_resumes_from_hold():
    bench = Bench()
    await bench.establish(HOLD)
    for answer in (OFFER, "", OFFER):
        offer = parse_sdp((await bench.ask("INVITE")).body)
        assert (offer.direction_of(offer.media[0]), offer.version) == ("sendrecv", 2)
        await bench.send("ACK", answer)
    assert bench.handler.answers == [parse_sdp(OFFER.encode())] * 2
    assert bench.handler.endings == []
    assert b"a=inactive" in (await bench.ask("INVITE", HOLD)).body


@simulated
async def test_refused_reinvite_leaves_the_call_as_it_was():
    bench = Bench()
    first = await bench.establish()
    bench.application.error = Refusal(488)
    assert (await bench.ask("INVITE", HOLD)).status == 488
    assert (await bench.ask("INVITE", OFFER)).body == first.body
    assert bench.handler.endings == []


@simulated
async def test_offer_during_an_offer_gets_500_and_bye_terminates_the_first():
    bench = Bench()
    await bench.establish()
    bench.application.delay = 5
    await bench.send("INVITE", HOLD)
    busy = await bench.ask("INVITE", OFFER)
    assert busy.status == 500
    assert 0 <= int(busy.get("retry-after")) <= 10
    assert [(each.status, each.cseq[0]) for each in await bench.send("BYE")] == [(200, 4), (487, 2)]


@simulated
async def test_reinvite_stands_in_for_a_lost_ack():
    bench = Bench()
    await bench.ask("INVITE", OFFER)
    await bench.establish(HOLD)
    assert await bench.wait(100) == []


@simulated
async def test_info_reaches_the_application_once_and_in_order():
    bench = Bench()
    await bench.establish()
    key = bench.write("INFO", "Signal=5", cseq=5, Content_Type="Application/DTMF-Relay; x=y")
    assert kinds(await bench.deliver(key) + await bench.deliver(key)) == [200, 200]
    late = await bench.ask("INFO", "Signal=4", cseq=4, Content_Type="application/dtmf-relay")
    assert late.status == 500
    assert bench.handler.infos == [b"Signal=5"]
    assert (await bench.ask("INFO", "<x/>", cseq=6, Content_Type="text/xml")).status == 415
    assert (await bench.ask("INFO", cseq=7)).status == 200


@simulated
async def test_hang_up_sends_one_bye_with_the_cause():
    bench = Bench()
    ok = await bench.establish()
    bench.handler.call.hang_up('no "RTP"\r\nX: y')
    bye = await bench.hang_up()
    assert (bye.target, bye.sender.tag, bye.recipient.tag) == (
        "sip:ivr@127.0.0.1:5070",
        ok.recipient.tag,
        "caller",
    )
    assert bye.get("reason") == r'SIP;text="no \"RTP\"  X: y"'
    assert (await bench.ask("INFO")).status == 481
    assert (await bench.ask("BYE")).status == 200
    assert bench.handler.endings == [EndReason.HUNG_UP]


@simulated
async def test_our_bye_waits_for_the_ack():
    bench = Bench()
    await bench.ask("INVITE", OFFER)
    bench.handler.call.hang_up()
    assert kinds(await bench.wait(1)) == [200]
    assert bench.handler.endings == [EndReason.HUNG_UP]
    assert kinds(await bench.send("ACK")) == ["BYE"]


@simulated
async def test_hang_up_before_the_answer_refuses_the_invite():
    bench = Bench("TCP")
    bench.application.delay = 1
    await bench.send("INVITE", OFFER)
    bench.handler.call.hang_up()
    await bench.wait(40)
    assert kinds(bench.sent) == [100, 480]
    assert bench.handler.endings == [EndReason.HUNG_UP]


@pytest.mark.parametrize("delay", [0, 8])
@simulated
async def test_stop_ends_every_call_even_one_that_is_being_answered(delay):
    bench = Bench("TCP")
    await bench.establish()
    bench.application.delay = delay
    await bench.send("INVITE", OFFER, Call_ID="second", To="<sip:asr@example.com>")
    await bench.server.stop()
    assert "BYE" in kinds(bench.sent)
    assert (503 in kinds(bench.sent)) == bool(delay)
    assert [handler.endings for handler in bench.application.handlers] == [[EndReason.SHUTDOWN]] * 2
    assert (bench.server.call_count, transaction_count(bench.server)) == (0, 0)


@simulated
async def test_loose_routes_are_echoed_and_followed():
    bench = Bench()
    routes = ["<sip:192.0.2.1:5080;lr>", '"a, b" <sip:192.0.2.2;lr=on>;x=1', "<sip:192.0.2.3;lr>"]
    ok = await bench.establish(Record_Route=[", ".join(routes[:2]), routes[2]])
    assert ok.get_list("record-route") == routes
    bye = await bench.hang_up()
    assert (bye.target, bye.get_list("route")) == ("sip:ivr@127.0.0.1:5070", routes)
    assert bye.destination == ("UDP", "192.0.2.1", 5080)


@simulated
async def test_strict_router_gets_its_uri_in_the_request_line():
    bench = Bench()
    await bench.establish(Record_Route="<sip:192.0.2.1;transport=tcp>, <sip:192.0.2.2;lr>")
    bye = await bench.hang_up()
    assert bye.target == "sip:192.0.2.1;transport=tcp"
    assert bye.get_list("route") == ["<sip:192.0.2.2;lr>", "<sip:ivr@127.0.0.1:5070>"]
    assert bye.destination == ("TCP", "192.0.2.1", 5060)


@simulated
async def test_reinvite_moves_the_target_but_not_the_routes():
    bench = Bench()
    await bench.establish()
    await bench.establish(Contact="<sip:new@192.0.2.9:5090>", Record_Route="<sip:192.0.2.1;lr>")
    bye = await bench.hang_up()
    assert (bye.target, bye.get("route")) == ("sip:new@192.0.2.9:5090", None)
    assert bye.destination == ("UDP", "192.0.2.9", 5090)


@pytest.mark.parametrize("transport", ["UDP", "TCP", "TLS"])
@simulated
async def test_peer_behind_nat_is_reached_where_it_sent_from(transport):
    bench = Bench(transport, source=("192.0.2.7", 61000), sent_by="10.0.0.5:5060")
    ok = await bench.establish()
    assert (ok.via.parameters["received"], ok.via.parameters["rport"]) == ("192.0.2.7", "61000")
    assert ok.destination == (await bench.hang_up()).destination == (transport, "192.0.2.7", 61000)


@simulated
async def test_bye_bypasses_a_proxy_that_did_not_record_route():
    bench = Bench(source=("192.0.2.1", 5060))
    vias = ["SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKproxy", "SIP/2.0/UDP 192.0.2.50:5070;branch=z9hG4bKivr"]
    ok = await bench.establish(Via=vias, Contact="<sip:192.0.2.50:5070>")
    assert ok.get_list("via") == vias
    assert (await bench.hang_up()).destination == ("UDP", "192.0.2.50", 5070)


@pytest.mark.parametrize("transport", ["TCP", "TLS"])
@simulated
async def test_bye_reconnects_on_the_same_transport(transport):
    bench = Bench(transport, source=("127.0.0.1", 40000))
    await bench.establish()
    bench.flow.is_open = False
    bye = await bench.hang_up()
    assert bye.destination == (transport, "127.0.0.1", 5070)
    await bench.deliver(reply_to(bye, 200))
    assert bench.server.call_count == 0


@simulated
async def test_advertised_address_is_in_contact_via_and_sdp():
    bench = Bench(host="0.0.0.0", advertised_host="203.0.113.4", advertised_port=15060)
    ok = await bench.establish()
    assert ok.get("contact") == "<sip:203.0.113.4:15060>"
    assert parse_sdp(ok.body).address == "203.0.113.4"
    via = (await bench.hang_up()).via
    assert (via.host, via.port) == ("203.0.113.4", 15060)
