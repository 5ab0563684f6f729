"""The stock-recruit fit, for ``fit recruitment`` and for the hindcast's B_lim."""
