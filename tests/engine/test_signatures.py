"""The commitments to seeds, the signed chain and receipts, checked as a participant would: with `seem verify`."""

import json
from datetime import timedelta

import pytest
from pydantic import SecretStr
from sqlalchemy import delete, update

from seem_client.signatures import canonical, leaf_hash, node_hash
from seem_engine.chain import Link
from seem_engine.inputs_tree import InputsTree
from seem_engine.study import queue
from seem_engine.tables import commitments, outcomes
from seem_market.intervals import INTERVAL, gate_at
from seem_sandbox.client import until
from tests.cases import case_of, offer
from tests.cli.test_clear import seem
from tests.harness import START, accepted, at, order, refused
from tests.parts import on_both_databases

UNNEEDED = ("identity", "notifier", "reporting", "tagging")
COMMITTED = at("15:15")  # the first interval whose gate is an hour after the market starts


async def public(market, name, **query):
    return accepted(await market.http.get(f"/public/{name}", params=query))


async def committed(market):
    async def look():
        page = await public(market, "seed-commitments")
        return page["items"] and page

    return await until(look, "the commitments", within_s=30)


@pytest.fixture
def check(tmp_path):
    """Saves each document, and gives what `seem verify` says of them."""

    def run(**documents):
        for name, document in documents.items():
            (tmp_path / name).write_text(json.dumps(document, indent=1))
        done = seem("verify", *(each for name in documents for each in (f"--{name}", tmp_path / name)))
        assert done.exit_code == (0 if done.stdout.startswith("verdict: valid") else 1)
        return done.stdout

    return run


class TestAMarketThatHasRunForAnHour:
    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market, class_monkeypatch):
        class_monkeypatch.setattr(queue, "_HEAD_START_S", 0)
        market = new_class_market()
        await market.start_open(without=UNNEEDED)
        market.kept, market.orders = await committed(market), await market.submit_example(COMMITTED)
        market.cancelled = await market.trader("P1").post("/orders", order(interval_start=COMMITTED.isoformat()))
        accepted(await market.trader("P1").send("DELETE", f"/orders/{market.cancelled['id']}"))
        await market.clear(START)
        await market.clear(COMMITTED)
        await market.outcome(COMMITTED - INTERVAL)
        return market

    @pytest.fixture
    async def receipt(self, market):
        return await market.trader("P2").get(f"/orders/{market.orders['P2']['id']}/receipt")

    async def test_a_commitment_is_made_only_an_hour_or_more_before_its_gate(self, market):
        assert market.kept["items"][0]["interval_start"] == "2026-07-15T20:15:00Z"

    async def test_the_chain_holds_against_the_commitments_and_keys_that_were_kept(self, market, check):
        said = check(chain=await public(market, "chain"), commitments=market.kept, keys=await public(market, "keys"))
        assert "Links 1 to 5 follow each other, and 5 are signed" in said
        assert "1 were checked against the commitments" in said

    async def test_an_interval_with_no_commitment_still_clears_and_says_so(self, market):
        [link] = (await public(market, "chain", interval_start=START.isoformat()))["items"]
        assert (link["outcome"], link["seed_commitment"]) == ("cleared", None)

    async def test_the_published_seed_is_the_one_that_cleared(self, market):
        [link] = (await public(market, "chain", interval_start=COMMITTED.isoformat()))["items"]
        assert link["seed"] == (await market.outcome(COMMITTED))["result"]["seed"]
        assert link["seed_commitment"] == market.kept["items"][0]["commitment"]

    async def test_nothing_public_gives_a_salt_or_the_digest_of_a_case(self, market):
        link = await market.admin.get(f"/outcomes/{COMMITTED.isoformat()}/link")
        published = json.dumps([await public(market, name) for name in ("chain", "seed-commitments", "keys")])
        assert link["digest"] in published
        assert [name for name in ("salt_key", "case_digest", "result_digest") if link[name] in published] == []

    @pytest.mark.parametrize("field", ["outcome", "inputs_root", "seed", "digest", "signature", "public_key"])
    async def test_a_changed_link_is_invalid(self, market, check, field):
        chain = await public(market, "chain")
        link = next(each for each in chain["items"][1:] if each["outcome"] == "cleared")
        link[field] = None
        assert f"link {link['sequence']}: the link does not match its signature" in check(chain=chain)

    async def test_a_removed_link_is_noticed(self, market, check):
        chain = await public(market, "chain")
        del chain["items"][2]
        assert "link 4: it does not follow" in check(chain=chain)

    async def test_a_receipt_proves_an_orders_terms(self, market, check, receipt):
        assert [receipt["record"][name] for name in ("participant", "mw", "price")] == ["P2", 24, "35.00"]
        assert "verdict: valid" in check(receipt=receipt, keys=await public(market, "keys"))

    async def test_a_receipt_holds_nothing_of_another_order(self, market, receipt):
        others = [market.orders[code][name] for code in ("P1", "P3", "P4") for name in ("id", "price")]
        assert [each for each in others if each in json.dumps(receipt | {"link": None})] == []

    async def test_a_receipt_with_other_terms_is_invalid(self, check, receipt):
        receipt["record"]["price"] = "34.99"
        assert "not among the inputs" in check(receipt=receipt)

    async def test_a_receipt_from_another_key_is_invalid(self, check, receipt):
        assert "not signed with one of" in check(receipt=receipt, keys={"items": [{"public_key": "0" * 64}]})

    async def test_a_file_that_is_no_receipt_is_invalid(self, check):
        assert "malformed" in check(receipt={"code": "not_found"})

    async def test_a_provider_gets_a_receipt_for_its_atc_and_losses(self, market, check):
        receipt = await market.provider("PTP3").get(f"/outcomes/{COMMITTED.isoformat()}/atc-receipt")
        assert receipt["record"]["atc_mw"] == {"PTP3/BA1-BA3": 0, "PTP3/BA2-BA3": 40}
        assert (receipt["record"]["loss_rate"], "verdict: valid" in check(receipt=receipt)) == ("57.00", True)

    async def test_an_order_that_was_not_solved_has_no_receipt(self, market):
        waiting = await market.trader("P1").post("/orders", order(interval_start=at("16:00").isoformat()))
        await market.settle()
        for each in (market.cancelled, waiting):
            assert refused(await market.trader("P1").send("GET", f"/orders/{each['id']}/receipt"))[0] == "wrong_state"

    async def test_the_stored_certificate_proves_the_stored_result(self, market, tmp_path):
        async def fetch(name):
            answer = await market.user("auditor").send("GET", f"/outcomes/{COMMITTED.isoformat()}/{name}")
            return answer.is_success and (tmp_path / name).write_bytes(answer.content) and tmp_path / name

        files = [await until(lambda name=name: fetch(name), name, 60) for name in ("case", "result", "certificate")]
        assert seem("verify", *files).stdout.startswith("verdict: optimal")


@on_both_databases
async def test_replicas_restarts_and_a_restore_all_commit_to_the_same_secret(new_market):
    first, second = new_market(), new_market()
    await first.start(only=["engine"])
    kept = await committed(first)
    async with first.runtimes["engine"].write() as tx:
        await tx.execute(delete(commitments))  # as a back-up from before they were made would have it
    await second.start(only=["engine"])
    await first.start(only=["engine"])
    assert await committed(first) == await committed(second) == kept


async def test_after_a_long_outage_the_first_hour_gets_no_late_commitment(new_market):
    market = new_market()
    await market.start(only=["engine"])
    await committed(market)
    await market.stop()
    market.clock.time += timedelta(days=2)
    await market.start(only=["engine"])
    assert (await committed(market))["items"][0]["interval_start"] == "2026-07-17T20:15:00Z"


async def clear_two(new_market, **changed_after_the_first):
    market = new_market()
    await market.start_open(without=UNNEEDED)
    await market.submit_example()
    await market.clear()
    await market.stop()
    await (market := new_market(**changed_after_the_first)).start(without=UNNEEDED)
    await market.clear(START + INTERVAL)
    return market


async def test_links_that_an_earlier_key_signed_stay_valid(new_market, check):
    market = await clear_two(new_market, chain_private_key=SecretStr("7" * 64))
    chain, keys = await public(market, "chain"), await public(market, "keys")
    assert len({each["public_key"] for each in chain["items"]}) == 2
    assert "verdict: valid" in check(chain=chain, keys=keys)


async def test_an_outcome_that_is_rewritten_with_sound_digests_fails_its_signature(new_market):
    market, second = await clear_two(new_market), (START + INTERVAL).isoformat()
    link = Link.model_validate(await market.admin.get(f"/outcomes/{second}/link") | {"engine_version": "4"})
    for changes, fault in [
        ({"engine_version": "4", "digest": link.own_digest()}, "the link does not match its signature"),
        ({"signature": None, "seed_secret": None}, "it is not signed, and the outcome before it is"),
    ]:
        async with market.runtimes["engine"].write() as tx:
            await tx.execute(update(outcomes).filter_by(sequence=2).values(changes))
        assert fault in (await market.admin.get(f"/outcomes/{second}/link"))["faults"]


async def test_no_receipt_is_made_while_a_gate_waits(new_market):
    market = new_market()
    await market.start_open(without=UNNEEDED)
    orders = await market.submit_example()
    await market.clear()
    await market.start(without=(*UNNEEDED, "transmission"))
    market.clock.time = gate_at(START + INTERVAL)

    async def is_waiting():
        return (await market.admin.items("/outcomes"))[-1]["stage"] == "sealing"

    await until(is_waiting, "the next gate")
    answer = await market.trader("P1").send("GET", f"/orders/{orders['P1']['id']}/receipt")
    assert (refused(answer)[0], answer.headers["retry-after"]) == ("unavailable", "2")


@pytest.mark.parametrize("count", range(8))
def test_every_leafs_path_leads_to_the_root_however_many_there_are(count):
    tree = InputsTree(case_of([offer(f"O{n}", "P", "X", 4, "20") for n in range(count)]), "00" * 32)
    for leaf, record in tree.records.items():
        digest = leaf_hash(tree.salt(leaf), canonical(record))
        for step in tree.path(leaf):
            pair = digest, bytes.fromhex(step.hash)
            digest = node_hash(*(pair if step.side == "right" else reversed(pair)))
        assert digest.hex() == tree.root


def test_the_root_of_a_given_case_never_changes():
    case = case_of([offer("O", "P", "X", 4, "20", max_price="25.5")], atc={"X/X-Y": 41}, losses={"X": ("24", "1.95")})
    assert InputsTree(case, "00" * 32).root == "c902229bd5675b156ebbe8ab5dc55871992fd564a2f50104ab537ac6c56c9a0c"
