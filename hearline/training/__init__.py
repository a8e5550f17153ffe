"""Corpora to model bundle. The only package that imports torch."""
