"""Any age-structured stock, as its assessment describes it."""
