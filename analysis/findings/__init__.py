"""The one type for what any detector finds, the table of its kinds, and how two are compared."""
