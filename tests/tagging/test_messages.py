"""The client against texts that are written out here, so that it cannot share a mistake with the sandbox."""

import re
from contextlib import aclosing

import pytest

from seem_common.integrations.connections import AuthorityEndpoint, NodeEndpoint
from seem_common.integrations.http_client import CallError, Login
from seem_common.integrations.oasis import Node
from seem_tagging.delivery import Delivery
from seem_tagging.etag.authority import Authority
from seem_tagging.logins import Account
from seem_tagging.oasis.calls import Request, call_node
from seem_tagging.state_machines import Answer, Reservation, Tag
from tests.common.canned import canned
from tests.harness import START, at, refused
from tests.tagging.fixtures import exchange

NEEDS_ESCAPING = 'A "B", <C> & D'
ACCOUNT = Account("SELLCO", Login("desk", "swordfish"))
PLACE = {"provider": "TVA", "area": "TVA", "por": "TVA", "pod": "SOCO", "customer": "P2"}
LEG = Reservation(request_ref="ABC-01", segment=NEEDS_ESCAPING, assignment_ref="9001", **PLACE)
TAG = Tag(code="0000ABC", source_area="TVA", sink_area="SOCO", pse="SELLCO", security_key="key")
TIMES = {"interval_start": START, "deadline": at("14:05"), "changed_at": at("14:00")}
DELIVERY = Delivery(**exchange(source=NEEDS_ESCAPING), **TIMES, exchange="E1", network_version=1, number=0, legs=[LEG])
HEAD = "REQUEST_STATUS=200\r\nERROR_MESSAGE=\r\nTIME_STAMP=20260715140001CD\r\n"
TAG_ID = (
    "<TagID><GCACode>TVA</GCACode><PSECode>SELLCO</PSECode><TagCode>0000ABC</TagCode><LCACode>SOCO</LCACode></TagID>"
)


async def node_says(text, action):
    async with canned(text) as server, aclosing(Node("TVA", NodeEndpoint(url=server.url, duns="123"))) as node:
        [answer] = await call_node(node, ACCOUNT, action, [Request(DELIVERY, LEG)])
    return answer, server.requests[0]


async def authority_says(content, action, status=200):
    async with canned(soap(content), status) as server:
        endpoint = AuthorityEndpoint(url=f"{server.url}/tags", entity="AUTH", callback_secret="s" * 32)
        async with aclosing(Authority(endpoint, {})) as authority:
            codes = {"P2": "SELLCO", "P3": "BUYCO"}
            answer = await authority.call(ACCOUNT.login, action, DELIVERY, TAG, codes, at("14:01"))
    return answer, server.requests[0]


def soap(content):
    return f'<S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>{content}</S:Body></S:Envelope>'


async def test_a_request_is_written_as_the_template_says():
    reply = f"{HEAD}DATA_ROWS=1\r\nCOLUMN_HEADERS=RECORD_STATUS,REQUEST_REF,ASSIGNMENT_REF\r\n200,ABC-01,77\r\n"
    answer, sent = await node_says(reply, "submit")
    assert answer == Answer("seen", status="QUEUED", assignment_ref="77")
    assert (sent.line, sent.headers["content-type"]) == ("POST /OASIS/TVA/data/transrequest", "text/x-oasis-csv")
    assert sent.headers["authorization"] == "Basic ZGVzazpzd29yZGZpc2g="
    assert sent.body == (
        "VERSION=1.4\r\nTEMPLATE=transrequest\r\nOUTPUT_FORMAT=DATA\r\nPRIMARY_PROVIDER_CODE=TVA\r\n"
        "PRIMARY_PROVIDER_DUNS=123\r\nRETURN_TZ=UT\r\nDATA_ROWS=1\r\n"
        "COLUMN_HEADERS=CONTINUATION_FLAG,SELLER_CODE,SELLER_DUNS,PATH_NAME,POINT_OF_RECEIPT,POINT_OF_DELIVERY,SOURCE,"
        "SINK,CAPACITY_REQUESTED,SERVICE_INCREMENT,TS_CLASS,TS_TYPE,TS_PERIOD,TS_WINDOW,TS_SUBCLASS,"
        "STATUS_NOTIFICATION,START_TIME,STOP_TIME,BID_PRICE,PRECONFIRMED,ANC_SVC_LINK,POSTING_REF,SALE_REF,"
        "REQUEST_REF,DEAL_REF,CUSTOMER_COMMENTS,REQUEST_TYPE,RELATED_REF\r\n"
        'N,TVA,123,"A ""B"", <C> & D",TVA,SOCO,"A ""B"", <C> & D",BA3.LOAD,24,HOURLY,NON-FIRM,POINT_TO_POINT,'
        "FULL_PERIOD,FIXED,NFEETS,,20260715191500UT,20260715193000UT,0,NO,,,,ABC-01,ABC,,ORIGINAL,\r\n"
    )


async def test_a_rows_own_failure_is_a_refusal_and_an_echoed_password_is_dropped():
    columns = "COLUMN_HEADERS=RECORD_STATUS,REQUEST_REF,ERROR_MESSAGE"
    reply = f'REQUEST_STATUS=400\nDATA_ROWS=1\n{columns}\n400,ABC-01,"No agreement,\nfor swordfish"\n'
    assert (await node_says(reply, "submit"))[0] == Answer("refused", "No agreement, for ***")


@pytest.mark.parametrize(
    ("row", "kind", "status", "shortfall"),
    [
        ("ABC-01,9001,confirmed,24,", "seen", "CONFIRMED", None),
        ("ABC-01,9001,ACCEPTED,,0.00", "seen", "ACCEPTED", None),
        ("ABC-01,9001,COUNTEROFFER,24.0,", "seen", "COUNTEROFFER", None),
        ("ABC-01,9001,COUNTEROFFER,,", "seen", "COUNTEROFFER", "was counter-offered 0 MW of 24"),
        ("ABC-01,9001,COUNTEROFFER,24,2", "seen", "COUNTEROFFER", "was offered at a price of 2, but NFEETS is free"),
        ("ABC-01,9001,CONFIRMED,20,", "seen", "CONFIRMED", "was granted 20 MW of 24"),
        ("ABC-01,9001,ACCEPTED,lots,", "seen", "ACCEPTED", "is ACCEPTED on terms that cannot be read"),
        ("ABC-01,9001,APPROVED,24,", "lost", None, None),
        ("ABC-02,9002,CONFIRMED,24,", "absent", None, None),
    ],
)  # fmt: skip
async def test_a_status_is_found_by_our_own_reference(row, kind, status, shortfall):
    columns = "COLUMN_HEADERS=REQUEST_REF,ASSIGNMENT_REF,STATUS,CAPACITY_GRANTED,OFFER_PRICE"
    answer, sent = await node_says(f"{HEAD}DATA_ROWS=1\r\n{columns}\r\n{row}\r\n", "look")
    assert (answer.kind, answer.status, answer.shortfall) == (kind, status, shortfall)
    assert sent.line.endswith(
        "CUSTOMER_CODE=SELLCO&START_TIME=20260715191500UT&STOP_TIME=20260715193000UT&REQUEST_REF=ABC-01"
    )


@pytest.mark.parametrize(
    "reply",
    [
        "REQUEST_STATUS=500\r\nERROR_MESSAGE=Database busy\r\n",
        f"{HEAD}DATA_ROWS=2\r\nCOLUMN_HEADERS=REQUEST_REF,ASSIGNMENT_REF,STATUS\r\nX,1,QUEUED\r\n",
        f"{HEAD}DATA_ROWS=1\r\nCOLUMN_HEADERS=REQUEST_REF,ASSIGNMENT_REF,STATUS\r\nABC",
        f"{HEAD}DATA_ROWS=1\r\nCOLUMN_HEADERS=ASSIGNMENT_REF,STATUS\r\n1,QUEUED\r\n",
        HEAD,
        "<html>Please sign in</html>",
        "",
    ],
)
async def test_a_failed_or_cut_reply_is_not_taken_to_mean_that_the_request_is_absent(reply):
    with pytest.raises(CallError):
        await node_says(reply, "look")


async def test_a_tag_cites_its_reservations_and_names_stay_text():
    answer, sent = await authority_says("<R><ReturnState><State>Success</State></ReturnState></R>", "submit")
    assert answer == Answer("seen", status="PENDING")
    expected = f"""<?xml version='1.0' encoding='utf-8'?>
    <soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>
    <RequestNewTag xmlns="urn:etag:1.7">
      <MessageInfo><FromEntity>SELLCO</FromEntity><ToEntity>AUTH</ToEntity><SecurityKey>key</SecurityKey>
        <CallTimeStamp>2026-07-15T19:01:00Z</CallTimeStamp></MessageInfo>
      <Tag>{TAG_ID}<TagData>
        <MarketSegmentList>
          <MarketSegment><MarketSegmentID>1</MarketSegmentID><PSECode>SELLCO</PSECode>
            <EnergyProductRef>G-NF</EnergyProductRef></MarketSegment>
          <MarketSegment><MarketSegmentID>2</MarketSegmentID><PSECode>BUYCO</PSECode>
            <EnergyProductRef>G-NF</EnergyProductRef></MarketSegment>
        </MarketSegmentList>
        <PhysicalSegmentList>
          <PhysicalSegment><PhysicalSegmentID>1</PhysicalSegmentID><ParentMarketSegmentRef>1</ParentMarketSegmentRef>
            <Generation><ResourceList><Resource><TaggingPointID>A "B", &lt;C&gt; &amp; D</TaggingPointID>
              <ProfileRef>1</ProfileRef></Resource></ResourceList></Generation></PhysicalSegment>
          <PhysicalSegment><PhysicalSegmentID>2</PhysicalSegmentID><ParentMarketSegmentRef>1</ParentMarketSegmentRef>
            <Transmission><TPCode>TVA</TPCode><POR>TVA</POR><POD>SOCO</POD><SchedulingEntityList>
              <SchedulingEntity>TVA</SchedulingEntity></SchedulingEntityList></Transmission></PhysicalSegment>
          <PhysicalSegment><PhysicalSegmentID>3</PhysicalSegmentID><ParentMarketSegmentRef>2</ParentMarketSegmentRef>
            <Load><ResourceList><Resource><TaggingPointID>BA3.LOAD</TaggingPointID>
              <ProfileRef>1</ProfileRef></Resource></ResourceList></Load></PhysicalSegment>
        </PhysicalSegmentList>
        <ProfileSet><BaseProfileList><BaseProfile><ProfileID>1</ProfileID><RelativeProfileList><RelativeProfile>
          <DateTimeList><DateTime>2026-07-15T19:15:00Z</DateTime></DateTimeList>
          <RelativeBlockList><RelativeBlock><RelativeStart><TimeOffset>PT0M</TimeOffset></RelativeStart>
            <MWLevel>24</MWLevel><RelativeStop><TimeOffset>PT15M</TimeOffset></RelativeStop></RelativeBlock>
          </RelativeBlockList></RelativeProfile></RelativeProfileList></BaseProfile></BaseProfileList></ProfileSet>
        <TransmissionAllocationList><TransmissionAllocation><TransmissionAllocationID>1</TransmissionAllocationID>
          <ParentSegmentRef>2</ParentSegmentRef><TransProductRef>NFEETS</TransProductRef>
          <ContractNumber>9001</ContractNumber><TransmissionCustomerCode>SELLCO</TransmissionCustomerCode>
        </TransmissionAllocation></TransmissionAllocationList>
      </TagData><ContactInfo><Contact>SELLCO</Contact></ContactInfo>
      <TestFlag>false</TestFlag><TransactionType>Normal</TransactionType></Tag>
    </RequestNewTag></soap:Body></soap:Envelope>"""
    assert re.sub(r"\n *", "", sent.body) == re.sub(r"\n *", "", expected)


def failure(code):
    return f"<R><ReturnState><State>FAILURE</State><Error><Code>{code}</Code></Error></ReturnState></R>"


@pytest.mark.parametrize(
    ("action", "content", "status", "kind"),
    [
        ("submit", failure("BadPath"), 200, "refused"),
        ("submit", "<S:Fault><faultstring>Busy</faultstring></S:Fault>", 500, "lost"),
        ("look", failure("TagIDNotFound"), 200, "absent"),
        ("look", failure("Busy"), 200, "lost"),
        ("look", "<R><ReturnState><State>SUCCESS</State></ReturnState></R>", 200, "lost"),
        ("withdraw", failure("WrongState"), 200, "lost"),
    ],
)
async def test_only_the_authoritys_clear_word_settles_a_doubt(action, content, status, kind):
    assert (await authority_says(content, action, status))[0].kind == kind


async def test_a_call_from_the_authority_needs_the_secret_and_the_tags_own_key(tagging):
    market = await tagging.open()
    tagging.grid.authority.faults.verdict = "silent"
    await tagging.match()
    tag_id = (await tagging.tag(tag_status="PENDING"))["tag_id"]
    own_key = tagging.grid.authority.tags[tag_id].security_key
    about = "<TagID><LCACode>BA3</LCACode><GCACode>BA1</GCACode><PSECode>P2</PSECode>"
    about += f"<TagCode>{tag_id[6:13]}</TagCode></TagID>"

    def message(content="<RequestState>IMPLEMENTED</RequestState>", key=own_key, method="DistributeResolution"):
        info = f"<MessageInfo><SecurityKey>{key}</SecurityKey></MessageInfo>"
        return soap(f'<{method} xmlns="urn:other">{info}{about}{content}</{method}>')

    def curtailment(mw, request=1, start="PT7M30S"):
        block = f"<RelativeStart><TimeOffset>{start}</TimeOffset></RelativeStart><MWLevel>{mw}</MWLevel>"
        block += "<RelativeStop><TimeOffset>PT1H</TimeOffset></RelativeStop>"
        profile = "<DateTimeList><DateTime>2026-07-15T15:15:00-04:00</DateTime></DateTimeList>"
        profile += f"<RelativeBlockList><RelativeBlock>{block}</RelativeBlock></RelativeBlockList>"
        change = f"<RequestID>{request}</RequestID><RelativeProfile>{profile}</RelativeProfile>"
        return message(f"<ProfileChange>{change}</ProfileChange>", method="DistributeProfileChange")

    async def send(text, secret=tagging.grid.callback_secret):
        headers = {"Authorization": f"Bearer {secret}"} if secret else {}
        return await market.http.post("/tags/messages", content=text, headers=headers)

    entity = '<!DOCTYPE a [<!ENTITY e "IMPLEMENTED">]>'
    for answer, code in [
        (await send(message(), secret=None), "unauthenticated"),
        (await send(message(), secret="x" * 64), "forbidden"),
        (await send(message(), secret=market.token("admin")), "forbidden"),
        (await send(message(key="guess")), "not_found"),
        (await send(entity + message("<RequestState>&e;</RequestState>")), "invalid_input"),
        (await send(message()[:-5]), "invalid_input"),
        (await send(message("<RequestState>APPROVED</RequestState>")), "invalid_input"),
        (await send(message("<a>" * 30_000 + "</a>" * 30_000)), "invalid_input"),
        (await send(message(method="Other")), "invalid_input"),
        (await send(curtailment(-4)), "invalid_input"),
        (await send(curtailment(4, start="soon")), "invalid_input"),
    ]:  # fmt: skip
        assert refused(answer)[0] == code
    await tagging.tag(status="pending")

    # Out of order and repeated: the later request still counts, and the tag does not move back.
    late = message("<RequestState>PENDING</RequestState>", method="DistributeStatus")
    for text in (curtailment(8, request=2), message(), late, curtailment(0), curtailment(0)):
        assert "SUCCESS" in (await send(text)).text
    await tagging.tag(status="executed", tag_status="IMPLEMENTED", flowed_mwh="4")
    await send(curtailment(999, request=3))
    await tagging.tag(flowed_mwh="6")
