"""The internal consistency of a series of surveys."""
