from tests.access.rule import IN_SEEM, OVERSEERS, Rule

RULES = {
    "GET /parameters": Rule(IN_SEEM),
    "GET /outcomes/{interval_start}": Rule(OVERSEERS),
}
