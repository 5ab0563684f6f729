"""``fit life-cycle``: survival, cod feeding and the survey's error in one model."""
