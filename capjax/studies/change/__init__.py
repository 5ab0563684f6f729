"""What changed between two advices."""
