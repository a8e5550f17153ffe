"""Fits how the English network hears another language: `python -m hearline.training.languages`."""
