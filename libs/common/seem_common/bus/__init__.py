"""Events between services: delivered at least once, applied exactly once, in no promised order."""
