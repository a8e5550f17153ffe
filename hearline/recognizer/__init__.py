"""Model bundle, lexicon, search graph, decoder, endpointing and confidence."""
