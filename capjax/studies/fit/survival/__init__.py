"""``fit survival``: the annual survival of immature and of mature capelin."""
