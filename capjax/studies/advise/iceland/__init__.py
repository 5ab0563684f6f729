"""``advise iceland``: from the autumn and winter surveys to the quota."""
