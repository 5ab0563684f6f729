"""``advise barents``: from the autumn survey to the quota."""
