"""The reporting service's part in the Energy Auction."""
