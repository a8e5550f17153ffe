"""The first pass: a small network scores phone states, and an HMM search follows the grammar."""
