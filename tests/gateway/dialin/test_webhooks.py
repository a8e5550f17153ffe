"""Webhooks, against a server on loopback."""

import threading

import pytest

from hearline.gateway.dialin.webhooks import MAX_REPLY_BYTES, Webhook, WebhookClient, WebhookError
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.fetch.urls import Url
from tests.gateway.dialin.phone import Hook

MESSAGE = {"text": "caf\u00e9"}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("hearline.gateway.dialin.webhooks._PAUSE_SECONDS", 0)


def post(hook, timeout=60, **options):
    return WebhookClient(FetchPolicy()).post(Webhook(Url.parse(hook.url), timeout, **options), MESSAGE)


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        ((200, {"a": 1}), {"a": 1}),
        ((201, {"a": 1}), {"a": 1}),
        ((204, b""), {}),
        ((200, b"ok"), {}),
        ((200, [1]), {}),
    ],
)
def test_any_success_counts_and_an_object_is_its_reply(reply, value):
    with Hook(reply) as hook:
        assert post(hook, headers={"Authorization": "Bearer x"}) == value
    assert hook.posts == [MESSAGE]
    assert [hook.headers[0][name] for name in ("Content-Type", "Authorization")] == [
        "application/json",
        "Bearer x",
    ]


def test_tries_share_one_idempotency_key():
    with Hook((503, b""), (429, b""), (200, {"a": 1})) as hook:
        assert post(hook) == {"a": 1}
        post(hook)
    first, second, third, other = (headers["Idempotency-Key"] for headers in hook.headers)
    assert first == second == third != other


@pytest.mark.parametrize(
    ("reply", "tries", "cause"),
    [
        ((500, b""), 3, "after 3 tries: it answered HTTP 500"),
        ((404, b""), 1, "after 1 try: it answered HTTP 404"),
        ((307, b""), 1, "HTTP 307"),
        ((200, b'{"next": '), 1, "not valid JSON"),
        ((200, b" " * (MAX_REPLY_BYTES + 1)), 3, "larger than the limit"),
    ],
    ids=["500", "404", "redirect", "broken", "large"],
)
def test_a_failure_is_bounded_and_does_not_show_the_path(reply, tries, cause):
    with Hook(*[reply] * 9) as hook, pytest.raises(WebhookError, match=cause) as error:
        post(hook)
    assert (len(hook.posts), "secret" in str(error.value)) == (tries, False)


def test_a_server_that_does_not_answer_times_out():
    gate = threading.Event()
    with Hook((200, {}, gate)) as hook, pytest.raises(WebhookError, match=r"no reply within 0\.1 s"):
        post(hook, 0.1, retries=0)
    gate.set()


def test_a_name_that_resolves_to_a_link_local_address_is_never_connected_to():
    connected = []
    client = WebhookClient(FetchPolicy(), lambda _: ["169.254.0.1"], lambda *to: connected.append(to))
    with pytest.raises(WebhookError, match="link-local"):
        client.post(Webhook(Url.parse("http://hook.invalid/")), MESSAGE)
    assert connected == []
