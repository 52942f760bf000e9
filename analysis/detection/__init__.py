"""From counts to findings. ``detect`` is the way in, and nothing here knows of saved runs."""
