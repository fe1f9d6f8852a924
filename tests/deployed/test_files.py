"""Prometheus's configuration and alert rules."""

import re
import subprocess
from pathlib import Path
from typing import get_args

import pytest
import yaml

from seem_cli.hosting.services import SERVICES
from seem_common.observability.telemetry import Alert
from tests.parts import program

ROOT = Path(__file__).parents[2]
NAMES = [service.name for service in SERVICES]
ALERTS_FILE = ROOT / "deploy/prometheus/alerts.yml"
RULES = {rule["alert"]: rule for group in yaml.safe_load(ALERTS_FILE.read_text())["groups"] for rule in group["rules"]}


def passes(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def test_prometheus_scrapes_and_misses_every_service():
    config = ROOT / "deploy/prometheus/prometheus.yml"
    passes(program("promtool", "prometheus"), "check", "config", config)
    assert yaml.safe_load(config.read_text())["scrape_configs"][0]["dns_sd_configs"][0]["names"] == [*NAMES, "portal"]
    assert re.findall(r'service="(\w+)"', RULES["ServiceDown"]["expr"]) == NAMES


HEALTHY = {f'seem_store_up{{service="{name}"}}': "1x30" for name in NAMES} | {
    'up{target="portal"}': "1x30",
    'seem_bus_up{service="intake"}': "1x30",
    'seem_outbox_age_seconds{service="intake"}': "1x30",
    'seem_consumer_lag{service="engine"}': "0 500 " * 16,
    'seem_dead_letters{service="engine"}': "0x30",
    'seem_failing_jobs{service="engine"}': "0 1 " * 16,
    'seem_request_seconds_count{status="201"}': "0+100x30",
    'seem_outcomes_total{outcome="cleared"}': "0+1x30",
    "seem_seconds_to_cutoff": "NaN " * 31,
    "seem_market_halted": "0x30",
}
TROUBLE = {
    "ServiceDown": ('seem_store_up{service="engine"}', "1 stale"),
    "DatabaseUnreachable": ('seem_store_up{service="engine"}', "0x30"),
    "BusUnreachable": ('seem_bus_up{service="intake"}', "0x30"),
    "OutboxStuck": ('seem_outbox_age_seconds{service="intake"}', "0+10x30"),
    "ConsumerBehind": ('seem_consumer_lag{service="engine"}', "500x30"),
    "DeadLetters": ('seem_dead_letters{service="engine"}', "1x30"),
    "EventsLost": ('seem_alerts_total{alert="events_resent"}', "0x9 1x20"),
    "ConditionFound": ('seem_conditions{name="disk_nearly_full"}', "1x30"),
    "JobFailing": ('seem_alerts_total{alert="worker_died"}', "0x9 1x20"),
    "JobStuck": ('seem_failing_jobs{service="engine"}', "1x30"),
    "MessageTimingOut": ('seem_alerts_total{alert="message_timed_out"}', "0x9 1x20"),
    "RequestsFailing": ('seem_request_seconds_count{status="503"}', "0+10x30"),
    "CutoffNear": ("seem_seconds_to_cutoff", "400-10x30"),
    "IntervalOverdue": ('seem_alerts_total{alert="interval_overdue"}', "0x9 1x20"),
    "IntervalNotCleared": ('seem_outcomes_total{outcome="missed"}', "0x9 1x20"),
    "ProviderWithoutLosses": ('seem_alerts_total{alert="provider_without_losses"}', "0x9 1x20"),
    "SlowSolve": ('seem_alerts_total{alert="slow_solve"}', "0x9 1x20"),
    "PortalDown": ('up{target="portal"}', "0x30"),
    "OasisPullFailed": ('seem_alerts_total{alert="oasis_pull_failed"}', "0x9 1x20"),
    "ExchangeNotExecuted": ('seem_alerts_total{alert="exchange_not_executed"}', "0x9 1x20"),
    "ReservationStranded": ('seem_alerts_total{alert="reservation_stranded"}', "0x9 1x20"),
    "AuctionNotCleared": ('seem_alerts_total{alert="auction_overdue"}', "0x9 1x20"),
    "AuctionStatementDue": ('seem_alerts_total{alert="auction_statement_due"}', "0x9 1x20"),
    "AuditFailed": ('seem_alerts_total{alert="history_edited"}', "0x9 1x20"),
    "MarketHalted": ("seem_market_halted", "1x30"),
}


@pytest.mark.parametrize("alert", [None, *RULES])
def test_each_alert_fires_on_its_own_trouble_and_on_nothing_else(alert, tmp_path):
    series = HEALTHY | dict([TROUBLE[alert]] if alert else [])
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "5m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else [],
    }
    inputs = [{"series": name, "values": values.strip()} for name, values in series.items()]
    test = {"interval": "10s", "input_series": inputs, "promql_expr_test": [firing]}
    document = {"rule_files": [str(ALERTS_FILE)], "evaluation_interval": "10s", "tests": [test]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump(document))
    passes(program("promtool", "prometheus"), "test", "rules", tmp_path / "test.yml")


def test_the_operators_manual_says_what_to_do_for_each_alert():
    manual = (ROOT / "docs/operators/operations.md").read_text()
    assert [name for name in [*RULES, *get_args(Alert)] if f"`{name}`" not in manual] == []
