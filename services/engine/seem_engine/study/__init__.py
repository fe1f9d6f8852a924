"""Work on stored intervals, which no gate waits for. Only `models` and `desk` may be imported outside a worker."""
