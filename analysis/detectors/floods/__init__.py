"""Floods: far more records in a short time than a pair, a sender or a target usually has."""
