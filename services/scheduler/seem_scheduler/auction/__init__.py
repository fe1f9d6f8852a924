"""The scheduler service's part in the Energy Auction."""
