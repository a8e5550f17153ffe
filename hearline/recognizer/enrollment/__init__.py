"""Voice enrollment: a caller's own recorded phrases, matched as templates with no model of their words."""
