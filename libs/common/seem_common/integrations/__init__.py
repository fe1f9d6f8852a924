"""Calls to OASIS nodes and the tag authority."""
