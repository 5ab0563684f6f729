"""The survey table by length and age, in each of the forms that people keep it in."""
