"""What every kind of table shares: choosing columns, and turning cells into records."""
