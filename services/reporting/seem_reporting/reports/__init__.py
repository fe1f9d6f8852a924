"""The reports of the 15-minute market (manual §3.9, §5.2)."""

from seem_reporting.reports import interval_prices, losses, masked, orders, overrides, public, regulator, traders

REPORTS = (
    traders.MATCH_RESULTS,
    traders.DAILY_TRADE_ANALYSIS,
    traders.HOURLY_TRADE_ANALYSIS,
    traders.MONTHLY_BENEFIT,
    traders.MONTHLY_LOSS_SETTLEMENT,
    orders.BIDS_AND_OFFERS,
    overrides.CAPABILITY_HISTORY,
    overrides.OVERRIDE_HISTORY,
    losses.LOSS_RATES_HISTORY,
    losses.LOSS_FACTORS_HISTORY,
    losses.LOSS_SETTLEMENT,
    regulator.INTERVAL_OUTCOMES,
    regulator.WEEKLY_REGULATOR_FEED,
    interval_prices.INTERVAL_PRICES,
    public.HOURLY,
    public.DAILY,
    public.MONTHLY,
    public.MONTHLY_ATC,
    public.MONTHLY_MAP_CHANGES,
    masked.MASKED_BIDS_AND_OFFERS,
    masked.MASKED_MATCHES,
)
