"""Who a caller is, what it may do and store, the secrets that prove it, and the log of what it changed."""
