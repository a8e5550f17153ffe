"""Child processes that compile large grammars. They start when one comes, and end when no more do."""
