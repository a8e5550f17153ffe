"""From a parse tree to its meaning: SISR 1.0, and the dialects that came before and beside it."""
