"""Work that blocks, in threads and in child processes."""
