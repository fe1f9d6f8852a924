"""The loops that run in every service: the consumer of events, monitoring and retention."""
