import pytest

from seem_market.values import FieldError
from seem_notifier.addresses import check_url


@pytest.mark.parametrize(
    "url",
    [
        *("http://listener.example/", "ftp://listener.example/", "listener.example", "https://", "https://a b/"),
        *("https://user:secret@listener.example/", "https://listener.example:99999/", "https://\0/"),
        *("https://10.0.0.1/", "https://192.168.1.1/", "https://169.254.0.1/", "https://100.64.0.1/"),
        *("https://0.0.0.0/", "https://224.0.0.1/", "https://[fd00::1]/", "https://[fe80::1]/"),
        *("https://[::ffff:10.0.0.1]/", "https://[64:ff9b::a00:1]/", "https://[2002:a00:1::]/", "https://167772161/"),
    ],
)
@pytest.mark.parametrize("allow_loopback", [False, True])
def test_a_url_must_be_https_and_public(url, allow_loopback):
    with pytest.raises(FieldError):
        check_url(url, allow_loopback)


@pytest.mark.parametrize("url", ["http://127.0.0.1:9/", "https://localhost./", "https://[::1]/", "https://0x7f.1/"])
def test_loopback_needs_the_setting(url):
    check_url(url, allow_loopback=True)
    with pytest.raises(FieldError, match="public"):
        check_url(url, allow_loopback=False)
