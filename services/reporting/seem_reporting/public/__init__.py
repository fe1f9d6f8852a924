"""The directory and the notices, which anyone can read."""
