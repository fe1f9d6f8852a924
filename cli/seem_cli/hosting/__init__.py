"""Putting the services together and running them, in one process or in several."""
