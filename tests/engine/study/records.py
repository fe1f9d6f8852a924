"""Intervals as the engine stores them, with sound digests."""

from decimal import Decimal

from seem_engine.chain import Link, content_digests, linked
from seem_engine.clearing import ENGINE_VERSION
from seem_engine.outcomes import StoredOutcome
from seem_engine.study.models import Record


def row_of(case, result, **facts):
    when = dict.fromkeys(("interval_start", "decided_at"), case.interval_start)
    usual = {"outcome": "cleared", "engine_version": ENGINE_VERSION, "seed": 7, "time_limit_s": 100}
    return linked(StoredOutcome(**when, **usual | facts, case=case, result=result).as_row(), None)


def within_gap(result, upper_bound):
    return result.model_copy(update={"status": "within_gap", "upper_bound": Decimal(upper_bound)})


def naming_no_rules(row):
    """As it was stored before the rules had versions."""
    row = row | {"case_document": row["case_document"].replace('"rules_version":1,', ""), "engine_version": "2"}
    assert "rules_version" not in row["case_document"]
    return linked(row | content_digests(row), None)


def record_from(row):
    return Record(link=Link.from_row(row), case=row["case_document"], result=row["result_document"])
