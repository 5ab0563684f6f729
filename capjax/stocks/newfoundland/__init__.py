"""Capelin off Newfoundland, as the 10% rule sees it."""
