"""Episodes: search every window, and describe what formed in a short time."""
