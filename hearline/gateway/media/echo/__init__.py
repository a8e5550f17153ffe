"""Takes the echo of what Hearline plays out of what it hears."""
