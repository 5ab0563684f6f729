"""What builds the manual: its reference, the hooks of its site, and the run of its notebooks."""
