"""``mse escapement``: the Barents Sea harvest rule in a closed loop."""
