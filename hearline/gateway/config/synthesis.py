"""How prompts are spoken."""

from typing import Annotated

from pydantic import Field

from hearline.gateway.config.values import Section


class Synthesis(Section):
    enabled: bool = True
    """Offer the speechsynth resource."""
    processes: Annotated[int, Field(ge=1, le=64)] = 1
    """Each worker's processes for synthesis. Each can use one core."""
    cache_bytes: Annotated[int, Field(ge=0)] = 64 << 20
    """Each worker's memory for sentences already spoken. A second at 8 kHz takes 16,000."""
