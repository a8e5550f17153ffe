"""The flows of a server, by the user that was dialled."""

import logging
from pathlib import Path

from hearline.gateway.config.settings import Settings
from hearline.gateway.dialin.flow import ANY_USER, Flow, FlowError
from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.dialin.synthesizer import Synthesizer
from hearline.gateway.dialin.webhooks import WebhookClient
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.mrcp.wire.messages import one_line
from hearline.recognizer.models import Models

log = logging.getLogger(__name__)

DEMO = Path(__file__).parent / "demo" / "flow.toml"
_MOST_WARNINGS = 20


class DialPlan:
    def __init__(self, settings: Settings, models: Models, synthesis: SynthesisService | None = None) -> None:
        """Blocks while it reads and checks every flow. Raises FlowError."""
        self.webhook_client = WebhookClient(settings.fetch)
        self.flows: dict[str, Flow] = {}
        synthesizer = Synthesizer(synthesis or SynthesisService())
        for path in dict.fromkeys(settings.flows):
            flow = read_flow(path, models, settings.fetch, synthesizer)
            for warning in flow.warnings[:_MOST_WARNINGS]:
                log.warning("%s", one_line(warning, 1000))
            if (more := len(flow.warnings) - _MOST_WARNINGS) > 0:
                log.warning("%s: %d more warnings", path, more)
            for user in flow.starts:
                if (other := self.flows.setdefault(user, flow)) is not flow:
                    raise FlowError(f"{path}: dial: {other.path} already answers {user!r}")
        if settings.dial_in.demo and "demo" not in self.flows:
            self.flows["demo"] = read_flow(DEMO, models, settings.fetch, None)

    def find(self, user: str) -> tuple[Flow, str] | None:
        """The flow that answers, and its first state."""
        # A telephone number may carry parameters (RFC 3261 section 19.1.6).
        for name in (user.casefold(), user.casefold().partition(";")[0], ANY_USER):
            if flow := self.flows.get(name):
                return flow, flow.starts[name]
        return None
