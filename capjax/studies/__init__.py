"""A folder for each command, named as it is typed. What several need is in `common`."""
