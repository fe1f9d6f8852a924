"""The process that runs the solvers, and the engine's handle on it."""
