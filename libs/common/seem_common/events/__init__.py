"""The events that services exchange, in one module for each producer."""
