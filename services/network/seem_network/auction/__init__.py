"""The network service's part in the Energy Auction."""
