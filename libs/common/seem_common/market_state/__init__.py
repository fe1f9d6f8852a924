"""The parts of the market's state that several services keep a copy of."""
