"""Posts JSON to the operator's server, through the same address guard as grammars."""

import json
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hearline.errors import HearlineError
from hearline.gateway.fetch.policy import FetchFailure, FetchPolicy
from hearline.gateway.fetch.transfer import (
    Client,
    Connector,
    Resolver,
    Response,
    connect_with_system,
    resolve_with_system,
)
from hearline.gateway.fetch.urls import Url

MAX_REPLY_BYTES = 1 << 20
_PAUSE_SECONDS = 0.25
_RETRYABLE_STATUSES = (408, 429)


class WebhookError(HearlineError):
    """The message names the host alone, as a URL's path is often its secret."""


@dataclass(frozen=True, slots=True)
class Webhook:
    url: Url = field(repr=False)
    timeout: float = 5.0
    """For each try."""
    retries: int = 2
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)


class WebhookClient:
    """Thread-safe and blocking."""

    def __init__(
        self,
        policy: FetchPolicy,
        resolve: Resolver = resolve_with_system,
        connect: Connector = connect_with_system,
    ) -> None:
        self._client = Client(replace(policy, max_bytes=MAX_REPLY_BYTES), resolve, connect)

    def post(self, webhook: Webhook, message: Mapping[str, Any]) -> dict[str, Any]:
        """The reply, if it is a JSON object; any other successful reply is an empty one."""
        body = json.dumps(message).encode()
        # A try that timed out may still have been acted on. The key lets the server know its repeat.
        headers = {"Content-Type": "application/json", "Idempotency-Key": secrets.token_hex(16)}
        headers |= webhook.headers
        tries, cause = 0, ""
        while tries <= webhook.retries:
            time.sleep(_PAUSE_SECONDS * tries)
            tries += 1
            try:
                response = self._client.request(
                    webhook.url, headers, time.monotonic() + webhook.timeout, body
                )
            except TimeoutError:
                cause = f"no reply within {webhook.timeout:g} s"
            except FetchFailure as failure:
                cause = str(failure)
            else:
                if response.status < 300:
                    return _reply(webhook, response)
                cause = f"it answered HTTP {response.status}"
                if response.status < 500 and response.status not in _RETRYABLE_STATUSES:
                    break
        count = "1 try" if tries == 1 else f"{tries} tries"
        raise WebhookError(f"the webhook at {webhook.url.authority} failed after {count}: {cause}")


def _reply(webhook: Webhook, response: Response) -> dict[str, Any]:
    try:
        reply = json.loads(response.body)
    except (ValueError, RecursionError):
        if response.body.lstrip().startswith(b"{"):
            raise WebhookError(f"the reply from {webhook.url.authority} is not valid JSON") from None
        return {}
    return reply if isinstance(reply, dict) else {}
