"""What every layer shares: errors, keys, failure codes, records, units and the two protocols."""
