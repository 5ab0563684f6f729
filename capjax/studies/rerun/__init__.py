"""``rerun``: repeats a saved run, and compares the answers."""
