"""Work on stored intervals, which no gate waits for. Only `models` and `queue` may be imported outside a worker."""
