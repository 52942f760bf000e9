"""A stream in order of time, the windows over it, and what each window is measured against."""
