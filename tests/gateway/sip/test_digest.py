import pytest

from hearline.gateway.sip import digest
from hearline.gateway.sip.digest import authorization, digest_response
from hearline.gateway.sip.fields import parse_pairs, split_list
from hearline.gateway.sip.message import Request
from tests.gateway.sip.harness import OFFER, Bench, simulated, transaction_count

USERS = {"ivr": "pä:ss"}
INVITE = Request("INVITE", "sip:asr@127.0.0.1")


@pytest.mark.parametrize(
    ("algorithm", "expected"),
    [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
def test_example_of_rfc_7616(algorithm, expected):
    fields = {
        "username": "Mufasa",
        "realm": "http-auth@example.org",
        "uri": "/dir/index.html",
        "algorithm": algorithm,
        "nonce": "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
        "nc": "00000001",
        "cnonce": "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ",
        "qop": "auth",
    }
    assert digest_response(fields, "GET", "Circle of Life") == expected


async def attempt(bench, proof=None):
    bench.to_tag = ""
    return await bench.ask("INVITE", OFFER, Authorization=proof)


async def prove(bench, user="ivr", password=USERS["ivr"]):
    return authorization(await attempt(bench), INVITE, user, password)[1]


def resigned(proof, **changes):
    fields = parse_pairs(split_list(proof.removeprefix("Digest"))) | changes
    fields = {name: value for name, value in fields.items() if value}
    fields["response"] = digest_response(fields, "INVITE", USERS["ivr"])
    return "Digest " + ",".join(f'{name}="{value}"' for name, value in fields.items())


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
@simulated
async def test_challenge_keeps_no_state_and_the_right_password_opens_a_call(algorithm):
    bench = Bench(users=USERS, digest_algorithms=(algorithm,))
    proof = await prove(bench)
    assert f"algorithm={algorithm}" in proof
    assert (transaction_count(bench.server), bench.application.handlers) == (0, [])
    invite = bench.write("INVITE", OFFER, Authorization=proof)
    assert (await bench.deliver(invite))[-1].status == 200
    assert await bench.deliver(invite) == []
    assert (await bench.ask("OPTIONS")).status == 200


@simulated
async def test_a_call_knows_its_user_only_by_a_password():
    bench, unguarded = Bench(users={"other": "x", **USERS}), Bench()
    proof = await prove(bench)
    await bench.ask("INVITE", OFFER, Authorization=proof, From="<sip:other@example.com>;tag=1")
    await attempt(unguarded, proof)
    assert [each.handler.call.authenticated_user for each in (bench, unguarded)] == ["ivr", None]


@pytest.mark.parametrize(("user", "password"), [("ivr", "wrong"), ("nobody", ""), ("nobody", USERS["ivr"])])
@simulated
async def test_wrong_credentials(user, password):
    bench = Bench(users=USERS)
    assert (await attempt(bench, await prove(bench, user, password))).status == 403


@pytest.mark.parametrize("proof", ["Basic aXZyOng=", "Digest", 'Digest realm="other", username="ivr"'])
@simulated
async def test_unusable_credentials_are_challenged(proof):
    assert len((await attempt(Bench(users=USERS), proof)).headers["www-authenticate"]) == 2


@simulated
async def test_md5_is_refused_where_it_is_turned_off():
    bench = Bench(users=USERS, digest_algorithms=("SHA-256",))
    assert (await attempt(bench, resigned(await prove(bench), algorithm="MD5"))).status == 401


@simulated
async def test_replay_is_refused_but_a_higher_count_is_not():
    bench = Bench(users=USERS)
    proof = await prove(bench)
    assert (await attempt(bench, proof)).status == 200
    assert "stale=true" in (await attempt(bench, proof)).get("www-authenticate")
    assert (await attempt(bench, resigned(proof, nc="00000002"))).status == 200


@simulated
async def test_nonce_without_qop_is_good_once_whatever_count_is_added():
    bench = Bench(users=USERS)
    proof = resigned(await prove(bench), qop=None, nc=None, cnonce=None, algorithm=None)
    assert (await attempt(bench, proof)).status == 200
    assert (await attempt(bench, proof + ",nc=00000009")).status == 401


@simulated
async def test_nonce_expires_and_is_bound_to_its_peer_and_its_server():
    bench = Bench(users=USERS, nonce_seconds=60)
    proof = await prove(bench)
    assert (await attempt(Bench(users=USERS), proof)).status == 401
    bench.flow.peer_host = "192.0.2.9"
    assert (await attempt(bench, proof)).status == 401
    bench.flow.peer_host = "127.0.0.1"
    await bench.wait(61)
    assert "stale=true" in (await attempt(bench, proof)).get("www-authenticate")


@simulated
async def test_nonce_that_was_forgotten_for_room_cannot_be_replayed(monkeypatch):
    monkeypatch.setattr(digest, "MAX_USED_NONCES", 1)
    bench = Bench(users=USERS)
    first = await prove(bench)
    assert (await attempt(bench, first)).status == 200
    await bench.wait(1)
    assert (await attempt(bench, await prove(bench))).status == 200
    assert (await attempt(bench, first)).status == 401
