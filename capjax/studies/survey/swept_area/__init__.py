"""The swept-area estimate, its outliers, and the composite with the acoustic estimate."""
