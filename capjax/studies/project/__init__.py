"""``project``: catch options for an age-structured stock, and the errors in them."""
