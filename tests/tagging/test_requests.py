"""The shapes that a public e-Tag 1.7 client reads, written out here so as to share no mistake with the sandbox."""

from datetime import timedelta

import pytest

from seem_market.values import FieldError
from seem_tagging.etag.messages import read_message
from tests.harness import START
from tests.tagging.test_messages import DELIVERY, TAG, TAG_ID, soap


def profile(mw, start="2026-07-15T19:20:00Z", stop="2026-07-15T19:30:00Z"):
    return f"""<ExceptionProfile><ProfileRef>1</ProfileRef><AbsoluteProfile><AbsoluteBlockList><AbsoluteBlock>
      <AbsoluteStart><DateTime>{start}</DateTime></AbsoluteStart><MWLevel>{mw}</MWLevel>
      <AbsoluteStop><DateTime>{stop}</DateTime></AbsoluteStop>
    </AbsoluteBlock></AbsoluteBlockList></AbsoluteProfile></ExceptionProfile>"""


def resolution(request, status, in_force=(), profiles=""):
    numbers = "".join(f"<RequestID>{each}</RequestID>" for each in in_force)
    return f"""<DistributeResolution>{TAG_ID}<RequestRef>{request}</RequestRef><RequestStatus>{status}</RequestStatus>
      <ResolutionProfile><ExceptionProfileSet><RequestIDList>{numbers}</RequestIDList>
      <ExceptionProfileList>{profiles}</ExceptionProfileList></ExceptionProfileSet></ResolutionProfile>
    </DistributeResolution>"""


def change(request, profiles):
    return f"""<DistributeProfileChange>{TAG_ID}<RequestID>{request}</RequestID><ApprovalRights>false</ApprovalRights>
      <RequestTimeStamp>2026-07-15T19:10:00Z</RequestTimeStamp><Late>false</Late><Notes>TLR 3</Notes>
      <ExceptionProfileChangeList>{profiles}</ExceptionProfileChangeList></DistributeProfileChange>"""


def after(*texts, new_tag_request=0):
    """The tag's status, and the MWh that flowed of the 6 that were matched."""
    tag = TAG.model_copy(deep=True)
    delivery = DELIVERY.model_copy(update={"tag": tag})
    for text in texts:
        message = read_message(soap(text).encode(), new_tag_request=new_tag_request)
        tag.hear(message.status, message.comment, message.changes, START + timedelta(minutes=10), message.requests)
        delivery.judge(START - timedelta(minutes=14))
    return tag.status, delivery.flowed_mwh


IMPLEMENTED, HALVED = resolution(0, "Implemented"), change(1, profile(12))


@pytest.mark.parametrize(("word", "status"), [("Approved", "CONFIRMED"), ("Dead", "DENIED"), ("EXPIRED", "EXPIRED")])
def test_the_status_of_request_0_is_the_tags(word, status):
    assert after(resolution(0, word)) == (status, 0)


def test_the_new_tags_request_can_have_another_number():
    assert after(resolution(1, "IMPLEMENTED"), new_tag_request=1) == ("IMPLEMENTED", 6)


def test_the_approval_of_a_later_request_does_not_implement_the_tag():
    assert after(HALVED, resolution(1, "IMPLEMENTED")) == (None, 0)


@pytest.mark.parametrize("word", ["DENIED", "Dead", "EXPIRED", "WITHDRAWN", "CANCELLED", "PENDING"])
def test_a_later_request_that_is_not_approved_changes_nothing(word):
    assert after(IMPLEMENTED, HALVED, resolution(1, word)) == ("IMPLEMENTED", 6)


def test_a_denial_that_names_no_request_cannot_be_of_an_implemented_tag():
    denial = f"<DistributeResolution>{TAG_ID}<RequestState>DENIED</RequestState></DistributeResolution>"
    assert after(IMPLEMENTED, denial) == ("IMPLEMENTED", 6)


def test_a_curtailment_counts_once_it_is_approved_in_whichever_order_the_messages_come():
    approval = resolution(1, "APPROVED")
    assert after(IMPLEMENTED, HALVED) == ("IMPLEMENTED", 6)
    assert after(IMPLEMENTED, HALVED, approval) == after(approval, HALVED, IMPLEMENTED) == ("IMPLEMENTED", 4)


def test_a_denial_leaves_the_earlier_curtailment_that_its_resolution_lists():
    denial = resolution(2, "DENIED", [0, 1], profile(12))
    assert after(IMPLEMENTED, change(2, profile(0)), denial) == ("IMPLEMENTED", 4)


def test_a_termination_is_the_tags_whichever_request_asked_for_it():
    assert after(IMPLEMENTED, resolution(1, "TERMINATED", [1], profile(0))) == ("TERMINATED", 2)


@pytest.mark.parametrize("start", ["2026-07-15T19:20:00", "2026-07-15T14:20:00.000-05:00"])
def test_a_time_is_in_utc_unless_it_says_otherwise(start):
    assert after(IMPLEMENTED, resolution(1, "IMPLEMENTED", [1], profile("12.0", start))) == ("IMPLEMENTED", 4)


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (resolution("first", "DENIED"), "RequestRef"),
        (resolution(1, "PERHAPS"), "RequestStatus"),
        (change(1, profile("1.5")), "MWLevel"),
        (change(1, profile(1, start="2026-07-15")), "AbsoluteStart"),
        (change(1, profile(1, stop="2026-07-15T19:00:00Z")), "AbsoluteStop"),
        (change(1, profile(1)).replace("<RequestID>1</RequestID>", ""), "RequestID"),
        (change(1, profile(1) * 201), "body"),
    ],
    ids=lambda each: each if each.isalpha() else "",
)
def test_a_bad_message_is_refused_with_the_element_at_fault(text, field):
    with pytest.raises(FieldError) as refusal:
        after(text)
    assert refusal.value.field == field


async def test_a_curtailment_that_the_authority_denies_leaves_the_trade_whole(tagging):
    market, authority = await tagging.open(), tagging.grid.authority
    await tagging.match()
    tag_id = (await tagging.tag(status="executed"))["tag_id"]
    await authority.resolve_change(tag_id, await authority.request_change(tag_id, 0), "DENIED")
    await authority.curtail(tag_id, 12, after=timedelta(minutes=10))
    await tagging.tag(status="executed", tag_status="IMPLEMENTED", flowed_mwh="5")
    assert [each["data"]["flowed_mwh"] for each in await tagging.notices(market.trader("P3"))] == ["6", "5"]
