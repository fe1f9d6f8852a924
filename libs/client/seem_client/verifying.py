"""Checks that a webhook or a receipt is the market's. Neither needs a connection."""

from collections.abc import Iterable, Mapping

from standardwebhooks import Webhook, WebhookVerificationError

from seem_client.errors import VerificationError
from seem_client.events import Event
from seem_client.models import PublicKey, Receipt
from seem_client.signatures import receipt_faults


def verify_webhook(body: bytes, headers: Mapping[str, str], secret: str) -> Event:
    """Give the body exactly as it came. A request that is more than five minutes old is refused."""
    webhook = Webhook(secret)
    try:
        return Event.model_validate(webhook.verify(body, dict(headers)))
    except (WebhookVerificationError, ValueError) as error:
        raise VerificationError("invalid_webhook", str(error)) from error


def check_receipt(receipt: Receipt, keys: Iterable[PublicKey | str]) -> None:
    """Raises unless `receipt.record` was in a solve that one of `keys` signed. See `public.signing_keys`."""
    trusted = {each if isinstance(each, str) else each.public_key for each in keys}
    try:
        faults = list(receipt_faults(receipt.model_dump(), trusted))
    except (TypeError, ValueError) as error:
        faults = [f"it is malformed: {error}"]
    if faults:
        raise VerificationError("invalid_receipt", "; ".join(faults))
