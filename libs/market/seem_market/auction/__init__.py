"""Southern's Energy Auction. Section numbers in this package are those of its rules."""
