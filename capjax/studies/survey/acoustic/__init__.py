"""The acoustic estimate and its bootstrap."""
