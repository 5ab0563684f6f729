"""``mse iceland``: the Icelandic sequence of advice in a closed loop."""
