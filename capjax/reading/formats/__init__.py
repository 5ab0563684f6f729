"""Other programs' files, with a module for each format."""
