"""Loads grammars and lexicons by http, https and file URIs, within the operator's policy."""

from hearline.gateway.fetch.fetcher import Fetcher
from hearline.gateway.fetch.policy import FetchPolicy, FetchPolicyError

__all__ = ["FetchPolicy", "FetchPolicyError", "Fetcher"]
