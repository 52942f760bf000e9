"""The fronts: the command line, the dashboard's parts, figures and the report."""
