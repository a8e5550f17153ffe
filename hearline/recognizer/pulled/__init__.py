"""The large models that an operator pulls: which there are, where they are kept, and how they get there."""
