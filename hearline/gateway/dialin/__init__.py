"""Calls from plain phones: flows of prompts, answers, webhooks and transfers."""
