"""From raw counts to calibrated ones, and their errors."""
