"""What all fits share: their options, diagnostics, result and figures."""
