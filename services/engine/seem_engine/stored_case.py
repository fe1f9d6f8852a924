"""Reads the case that was stored with an outcome."""

from seem_market.case import Case


def read_stored_case(document: str) -> Case:
    """A stored case that names no rules was cleared under version 1. Its digest forbids adding the field to it."""
    case = Case.model_validate_json(document)
    if "rules_version" in case.model_fields_set:
        return case
    return case.model_copy(update={"rules_version": 1})
