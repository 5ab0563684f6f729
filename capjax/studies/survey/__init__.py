"""Survey estimates from transects and hauls, and checks of a series of surveys."""
