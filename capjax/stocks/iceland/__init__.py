"""Capelin of Iceland, East Greenland and Jan Mayen."""
