"""The one type for what any detector finds, its kinds, what is sought, and how two are compared."""
