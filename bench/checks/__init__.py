"""Published against computed values, one module for each area. Its ``run()`` yields Checks."""
