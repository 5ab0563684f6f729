"""``hindcast``: past spawning stocks, and the advice that the rule would have given."""
