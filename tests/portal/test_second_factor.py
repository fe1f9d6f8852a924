import re
import time

import pyotp

from tests.harness import accepted
from tests.portal.browsing import PASSWORD


async def test_a_user_whose_company_requires_a_second_factor_turns_it_on_and_signs_in_with_it(market, visit):
    required = {"requires_second_factor": True}
    accepted(await market.user("security_admin", "P1").send("PATCH", "/account-policy", required))
    visitor = await visit("reader", "P1")
    await visitor.sees("Your account needs a second factor")
    await visitor.submit("Turn on a second factor", "Continue", {"Password": PASSWORD})
    authenticator = pyotp.TOTP(re.search(r"the key (\w+)", await visitor.dialog.inner_text())[1])
    await visitor.fill({"Code": authenticator.now()})
    await visitor.finish("Turn on")
    await visitor.sees("Your session has ended")

    await visitor.sign_in("reader-p1")
    await visitor.sees("Your account has a second factor")
    await visitor.page.get_by_label("Username").fill("reader-p1")
    await visitor.page.get_by_label("Password").fill(PASSWORD)
    await visitor.page.get_by_label("Code").fill(authenticator.at(int(time.time()) + 30))
    await visitor.page.keyboard.press("Enter")
    await visitor.open("Results")
