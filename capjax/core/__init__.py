"""What every layer builds on: settings, quantities, errors, remarks, records and devices."""
