"""``fit recruitment``: how recruitment depends on the spawning stock."""
