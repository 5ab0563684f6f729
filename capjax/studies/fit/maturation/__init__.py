"""``fit maturation``: which capelin will spawn, by their length in autumn."""
