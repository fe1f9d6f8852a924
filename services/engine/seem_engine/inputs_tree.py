"""The Merkle tree over an interval's orders and ATC. Stored roots depend on all of it, so it must never change."""

import hmac
from bisect import bisect_left
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, Literal

from pydantic import BaseModel

from seem_client.signatures import canonical, leaf_hash, node_hash
from seem_market.capacity import providers_of_limits
from seem_market.case import Case

Leaf = tuple[Literal["order", "atc"], str]
"""With an order's id, or a provider's code."""


class Sibling(BaseModel):
    side: Literal["left", "right"]
    hash: str


class InputsTree:
    def __init__(self, case: Case, salt_key: str) -> None:
        self.records, self._salt_key = dict(_records(case)), bytes.fromhex(salt_key)
        # In the order of their hashes, so that a leaf's place says nothing, and nobody can choose among several roots.
        self._levels = [sorted(map(self._hash, self.records)) or [sha256().digest()]]
        while len(level := self._levels[-1]) > 1:
            paired = list(map(node_hash, level[::2], level[1::2]))
            self._levels.append([*paired, level[-1]] if len(level) % 2 else paired)
        self.root = self._levels[-1][0].hex()

    def salt(self, leaf: Leaf) -> bytes:
        return hmac.digest(self._salt_key, " ".join(leaf).encode(), "sha256")

    def path(self, leaf: Leaf) -> Iterator[Sibling]:
        """From the leaf up to the root."""
        place = bisect_left(self._levels[0], self._hash(leaf))
        for level in self._levels:
            if place % 2:
                yield Sibling(side="left", hash=level[place - 1].hex())
            elif place + 1 < len(level):
                yield Sibling(side="right", hash=level[place + 1].hex())
            place //= 2

    def _hash(self, leaf: Leaf) -> bytes:
        return leaf_hash(self.salt(leaf), canonical(self.records[leaf]))


def _records(case: Case) -> Iterator[tuple[Leaf, dict[str, Any]]]:
    for order in case.orders:
        record = {
            "kind": "order",
            "id": order.id,
            "participant": order.participant,
            "side": order.side,
            "location": order.location,
            "mw": order.mw,
            "price": f"{order.price:.2f}",
            "in_full": order.in_full,
            "max_price": None if order.max_price is None else f"{order.max_price:.2f}",
        }
        yield ("order", order.id), record
    owners = providers_of_limits(case.network)
    for provider, losses in case.losses.items():
        record = {
            "kind": "atc",
            "provider": provider,
            "atc_mw": {id_: case.usable_atc_mw(id_) for id_ in owners if provider in owners[id_]},
            "loss_rate": f"{losses.rate:.2f}",
            "loss_factor_pct": f"{losses.factor_pct:.4f}",
        }
        yield ("atc", provider), record
