"""The engine's part in the Energy Auction."""
