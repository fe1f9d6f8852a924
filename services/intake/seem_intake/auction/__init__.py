"""The intake service's part in the Energy Auction."""
