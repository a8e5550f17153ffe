"""What is kept of each recognition."""

from hearline.gateway.config.values import Section


class Records(Section):
    enabled: bool = True
    """Keep a record of each recognition."""
