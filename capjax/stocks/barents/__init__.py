"""Barents Sea capelin, as the ICES benchmark of 2022 (WKCAPELIN) assesses it."""
