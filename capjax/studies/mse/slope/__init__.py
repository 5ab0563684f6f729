"""``mse slope``: a closed-loop test of a TAC that follows the trend in survey indices."""
