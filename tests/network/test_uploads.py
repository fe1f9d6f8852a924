import pytest

from tests.harness import accepted

HEADER = (
    "Code,Name,Agreement date,Sources,Sinks,NFEETS agreements,Enabling agreements,Contact name,Contact email,"
    "Contact phone,Security admin name,Security admin email,Security admin phone"
)
PEOPLE = "Desk,desk@five.example,205 555 0100,Security,security@five.example,205 555 0101"
WHOLE = f'P5,Fifth Power,1/5/2026,BA1.GEN,"BA1.LOAD, BA2.LOAD",PTP1 PTP2 PTP3,P1; P2; P3,{PEOPLE}'


def upload(market, *rows, **query):
    content = "\n".join([HEADER, *rows])
    return market.admin.send("POST", "/participants/uploads", content=content, content_type="text/csv", **query)


async def statuses(market):
    return {each["code"]: each["status"] for each in await market.admin.items("/participants") if each["code"] > "P4"}


async def test_each_row_is_registered(intake_market):
    accepted(await upload(intake_market, WHOLE, "P6,Sixth Power"))
    assert await statuses(intake_market) == {"P5": "active", "P6": "pending"}
    assert (await intake_market.admin.get("/participants/P5"))["sinks"] == ["BA1.LOAD", "BA2.LOAD"]


async def test_a_dry_run_says_what_is_missing_and_stores_nothing(intake_market):
    items = accepted(await upload(intake_market, WHOLE, "P6,Sixth", dry_run=True))["items"]
    assert ([bool(each["missing"]) for each in items], await statuses(intake_market)) == ([False, True], {})


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("See the notes", "name"),
        ("P1,First", "code"),
        ("P5,Fifth", "code"),
        ("P6,Sixth,,NOWHERE", "sources"),
        ("P6,Sixth,soon", "agreement_date"),
        ("P6,Sixth,,,,,,Desk,no address,205 555 0100", "contact_email"),
    ],
)
async def test_a_fault_names_its_cell_and_nothing_is_stored(intake_market, row, column):
    errors = (await upload(intake_market, WHOLE, row)).json()["errors"]
    assert ([(each["row"], each["column"]) for each in errors], await statuses(intake_market)) == ([(3, column)], {})


@pytest.mark.parametrize("format_", ["csv", "xlsx"])
async def test_the_template_has_only_columns_that_are_read(intake_market, format_):
    template = (await intake_market.admin.send("GET", "/participants/uploads/template", format=format_)).content
    answer = await intake_market.admin.send("POST", "/participants/uploads", content=template, content_type="text/csv")
    assert "no rows under the header" in answer.json()["detail"]
