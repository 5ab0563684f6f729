"""``fit consumption``: how much maturing capelin the cod eat."""
