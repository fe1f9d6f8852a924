import asyncio

import httpx
import pytest

from seem_portal import downloads
from seem_portal.api import ApiError
from seem_portal.sessions import Session


def session_of(subject):
    session = Session(None, {"access_token": "", "expires_in": 60})
    session.me = {"subject": subject}
    return session


async def fetch():
    return httpx.Response(200, text="rows")


async def test_a_file_is_given_only_to_the_user_who_asked_for_it():
    files, own = downloads.Downloads(), session_of("user:a")
    key = (await files.offer(own, fetch)).removeprefix("/downloads/")
    assert [files.take(each, key).status_code for each in (None, session_of("user:b"), own, own)] == [
        404,
        404,
        200,
        404,
    ]


async def test_a_user_has_few_downloads_and_one_that_is_never_fetched_gives_its_place_back(monkeypatch):
    monkeypatch.setattr(downloads, "WAIT_FOR_BROWSER_S", 0)
    files, own = downloads.Downloads(), session_of("user:a")
    for _ in range(downloads.MOST_FOR_ONE_USER):
        await files.offer(own, fetch)
    with pytest.raises(ApiError, match="Too many downloads"):
        await files.offer(own, fetch)
    await files.offer(session_of("user:b"), fetch)
    await asyncio.sleep(0.01)
    await files.offer(own, fetch)
