"""Closed-loop tests of harvest rules, and the statistics and figures that they share."""
