from tests.access.rule import OVERSEERS, TRADER, Rule

RULES = {
    "GET /exchanges": Rule(TRADER | OVERSEERS, "trader", query={"participant": "P2"}),
}
