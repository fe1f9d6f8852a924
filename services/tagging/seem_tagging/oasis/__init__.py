"""Reserving transmission at the providers' OASIS nodes."""
