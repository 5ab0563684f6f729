"""``init``: example tables and configs to start from."""
