"""The raw data of a survey: strata, transects, hauls and fish."""
