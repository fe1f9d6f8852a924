"""A synthetic market that is fitted to the real one's published figures. docs/simulation.md gives the method."""
