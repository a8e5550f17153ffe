"""An MRCPv2 client, for checking a server: ours or any other."""

from hearline.gateway.client.call import Call, Client
from hearline.gateway.client.outcome import Outcome
from hearline.gateway.client.transcript import Transcript
from hearline.gateway.sip.client import CallFailed, Credentials

__all__ = ["Call", "CallFailed", "Client", "Credentials", "Outcome", "Transcript"]
