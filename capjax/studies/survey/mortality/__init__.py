"""Mortality from one survey to the next."""
