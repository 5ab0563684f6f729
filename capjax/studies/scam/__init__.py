"""``scam``: the stock's history, from catches at age."""
