"""Clears one auction: a case in, a result out. The rules leave no ties, so one case has one result."""

from seem_engine.auction.clearing.awards import VERSION, AuctionWithheldError, clear_auction

__all__ = ["VERSION", "AuctionWithheldError", "clear_auction"]
