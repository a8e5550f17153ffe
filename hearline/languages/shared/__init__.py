"""What the languages' builtins and spoken forms have in common, so that each folder is mostly words."""
