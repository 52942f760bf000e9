"""What the records of a finding add to its reason: times, totals and accusations."""
