"""The Barents Sea season under the fitter and the engine."""
