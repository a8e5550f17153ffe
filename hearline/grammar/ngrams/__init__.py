"""N-gram models: estimated from example sentences, kept as ARPA text, and used as grammars."""
