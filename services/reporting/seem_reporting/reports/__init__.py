"""The reports of the 15-minute market (manual §3.9, §5.2)."""

from seem_reporting.reports import orders

REPORTS = (orders.BIDS_AND_OFFERS,)
