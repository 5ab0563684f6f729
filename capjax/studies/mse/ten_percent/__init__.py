"""``mse ten-percent``: the exploitation that the 10% rule really gives."""
