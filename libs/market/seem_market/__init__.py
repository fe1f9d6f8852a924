"""The rules of the 15-minute market: pure functions on immutable values, with no I/O."""
