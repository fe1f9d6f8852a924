"""What the services' parts in the Energy Auction share."""
