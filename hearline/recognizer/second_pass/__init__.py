"""The second pass: a large pulled model that hears whole utterances."""
