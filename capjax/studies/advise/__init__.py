"""This year's quota for each stock."""
