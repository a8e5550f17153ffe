"""Guessing is slow, and does not keep the real user out. No socket is opened."""

from collections import Counter

import pytest

from hearline.gateway.sip import password_limit
from hearline.gateway.sip.digest import authorization
from hearline.gateway.sip.password_limit import Attempt, PasswordLimit
from tests.gateway.sip.harness import OFFER, Bench, RecordingFlow, simulated
from tests.gateway.sip.test_digest import INVITE, USERS, attempt, prove, resigned

RIGHT = USERS["ivr"]


async def call(bench, password, user="ivr", host="192.0.2.1", port=5060, behind=None):
    """`behind` is the address that a proxy at `host` saw the client at."""
    bench.flow, bench.to_tag = RecordingFlow(bench, "UDP", host, port), ""
    proof = authorization(await attempt(bench), INVITE, user, password)[1]
    second = {"v": f"SIP/2.0/UDP 10.0.0.1;branch=z9hG4bK{bench.sequence};received={behind}"} if behind else {}
    return await bench.ask("INVITE", OFFER, Authorization=proof, **second)


@pytest.mark.parametrize("user", ["ivr", "nobody"])
@simulated
async def test_after_five_wrong_passwords_one_is_checked_each_ten_seconds(user):
    bench = Bench(users=USERS)
    assert [(await call(bench, "guess", user)).status for _ in range(7)] == [403] * 5 + [480] * 2
    lucky = await call(bench, RIGHT, user)
    assert (lucky.status, lucky.get("retry-after")) == (480, "10")
    await bench.wait(10)
    assert [(await call(bench, "guess", user)).status for _ in range(2)] == [403, 480]
    await bench.wait(10)
    assert (await call(bench, RIGHT, user)).status == (200 if user == "ivr" else 403)


@pytest.mark.parametrize(
    ("disguise", "checked"),
    [
        (lambda n: {"port": 6000 + n}, 20),
        (lambda n: {"behind": f"198.51.100.{n}"}, 20),
        (lambda n: {"user": f"user{n}"}, 100),
    ],
    ids=["ports", "vias", "names"],
)
@simulated
async def test_a_guesser_gains_little_by_disguises_and_shuts_out_no_known_client_or_other_host(
    disguise, checked
):
    bench = Bench(users=USERS)
    assert (await call(bench, RIGHT, port=5070)).status == 200
    statuses = Counter([(await call(bench, "guess", **disguise(n))).status for n in range(120)])
    assert statuses == {403: checked, 480: 120 - checked}
    assert (await call(bench, RIGHT, port=5070)).status == 200
    assert (await call(bench, RIGHT, host="192.0.2.2")).status == 200


@pytest.mark.parametrize("stranger", [{"port": 6000}, {"behind": "198.51.100.1"}, {"user": "other"}], ids=str)
@simulated
async def test_a_first_call_gets_past_a_guesser_at_the_same_address(stranger):
    bench = Bench(users=USERS)
    for _ in range(120):
        await call(bench, "guess", **stranger)
    assert (await call(bench, RIGHT)).status == 200


@simulated
async def test_a_sender_that_cannot_see_our_challenge_learns_nothing_and_uses_up_nothing():
    bench = Bench(users=USERS)
    forged = [resigned(await prove(bench), nonce="0" * 64)]
    forged += [forged[0].replace('response="', 'response="0')] * 10
    assert {(await attempt(bench, proof)).status for proof in forged} == {401}
    assert (await attempt(bench, await prove(bench))).status == 200


def test_what_is_remembered_is_bounded(monkeypatch):
    monkeypatch.setattr(password_limit, "MAX_COUNTERS", 30)
    monkeypatch.setattr(password_limit, "MAX_KNOWN_CLIENTS", 10)
    limit = PasswordLimit()
    for number in range(100):
        limit.failed(Attempt(str(number), 0, 0), 0.0)
        limit.succeeded(Attempt(str(number), 1, 0))
    assert (len(limit._clear_at), len(limit._known)) == (30, 10)
    limit.failed(Attempt("later", 0, 0), 60.0)
    assert len(limit._clear_at) == 3
