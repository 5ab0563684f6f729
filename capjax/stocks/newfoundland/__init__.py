"""Capelin off Newfoundland: the 10% rule, and the sequential capelin abundance models."""
