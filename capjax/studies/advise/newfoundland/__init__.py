"""``advise newfoundland``: the TAC under the 10% rule, and its risk."""
