"""From a parse tree to its meaning: SISR 1.0, and the dialects that came before and beside it."""

from hearline.grammar.semantics.sandbox import ScriptLimits, configure, warm_up

__all__ = ["ScriptLimits", "configure", "warm_up"]
