"""How prompts are spoken."""

from hearline.gateway.config.values import Section


class Synthesis(Section):
    enabled: bool = True
    """Offer the speechsynth resource."""
