"""The calculations that studies of more than one verb or stock need."""
