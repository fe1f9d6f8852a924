import time

import pytest

from seem_common.auth.tokens import Caller, InvalidTokenError, Tokens
from seem_common.settings import Settings

CALLER = Caller("client:desk", frozenset(["trader"]), "P1")


def test_every_process_of_a_market_accepts_its_tokens_and_no_other_market_does(tmp_path):
    token = Tokens(Settings(data_dir=tmp_path)).issue(CALLER)
    assert Tokens(Settings(data_dir=tmp_path)).verify(token) == CALLER
    assert (tmp_path / "token-secret").stat().st_mode & 0o777 == 0o600
    with pytest.raises(InvalidTokenError, match="not issued by this market"):
        Tokens(Settings(token_secret="another market's secret, long enough")).verify(token)


def test_a_token_that_was_accepted_before_still_expires(tmp_path, monkeypatch):
    tokens = Tokens(Settings(data_dir=tmp_path))
    token = tokens.issue(CALLER)
    tokens.verify(token)
    later = time.time() + tokens.lifetime_s + 1
    monkeypatch.setattr(time, "time", lambda: later)
    with pytest.raises(InvalidTokenError, match="expired"):
        tokens.verify(token)
