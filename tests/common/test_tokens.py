import time

import jwt
import pytest

from seem_common.auth.token_keys import new_key_pair
from seem_common.auth.tokens import Caller, InvalidTokenError, Tokens
from seem_common.settings import Settings, StartupError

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


def tokens_with(private=None, *public, **more):
    return Tokens(Settings(token_private_key=private, token_public_keys=",".join(public) or None, **more))


def test_a_service_with_the_public_key_checks_tokens_but_cannot_make_one():
    private, public = new_key_pair()
    service = tokens_with(None, public)
    assert service.verify(tokens_with(private, public).issue(CALLER)) == CALLER
    with pytest.raises(LookupError):
        service.issue(CALLER)


@pytest.mark.parametrize("names_the_key", [False, True])
def test_the_public_key_does_not_work_as_a_shared_secret(names_the_key):
    private, public = new_key_pair()
    real = tokens_with(private, public).issue(CALLER)
    header = {"kid": jwt.get_unverified_header(real)["kid"]} if names_the_key else None
    forged = jwt.encode(jwt.decode(real, options={"verify_signature": False}), bytes.fromhex(public), "HS256", header)
    with pytest.raises(InvalidTokenError):
        tokens_with(None, public).verify(forged)


def test_tokens_of_the_old_key_work_for_as_long_as_it_is_listed():
    (old_private, old), (new_private, new) = new_key_pair(), new_key_pair()
    token = tokens_with(old_private, old).issue(CALLER)
    assert tokens_with(new_private, old, new).verify(token) == CALLER
    with pytest.raises(InvalidTokenError):
        tokens_with(new_private, new).verify(token)


def test_tokens_of_the_shared_secret_work_for_as_long_as_it_is_set():
    token, (private, public) = tokens_with(token_secret="s" * 32).issue(CALLER), new_key_pair()
    assert tokens_with(private, public, token_secret="s" * 32).verify(token) == CALLER
    with pytest.raises(InvalidTokenError):
        tokens_with(private, public).verify(token)


def test_a_private_key_that_nobody_could_check_stops_the_start():
    with pytest.raises(StartupError, match="SEEM_TOKEN_PUBLIC_KEYS must include"):
        tokens_with(new_key_pair()[0], new_key_pair()[1])
