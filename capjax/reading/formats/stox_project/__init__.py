"""A StoX 3 or 4 project: its files, its processes, and the tables that they wrote."""
