"""One module for each job. Its ``run()`` yields measurements, and its docstring describes it."""
