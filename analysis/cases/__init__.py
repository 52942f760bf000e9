"""Cases: the findings that tell one story, what a person decides of them, and what is new."""
