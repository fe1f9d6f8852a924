"""The auction's clearing time, as a share of the hour-ahead notice period. Exits 1 if a target is missed."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from seem_market.auction.schedule import NOTICE_PERIOD
from seem_sandbox.auction_books import AuctionShape, make_auction

_NOTICE_S = NOTICE_PERIOD["hour_ahead"].total_seconds()
_TARGET_SHARES = {1_000: 0.01, 10_000: 0.10}


def _timed(shape: AuctionShape, seed: int, folder: Path) -> tuple[float, int]:
    """The whole command, with its start, reading and check. Also how many blocks credit kept out."""
    path = folder / "case.json"
    path.write_text(make_auction(shape, seed).model_dump_json())
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "seem_cli", "auction", str(path), "--json"]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=_NOTICE_S).stdout
    seconds, result = time.perf_counter() - began_s, json.loads(printed)
    if result["credit_undecided"]:
        sys.exit(f"Time ran out for the credit notices of book {seed}, with {shape.blocks:,} blocks.")
    return seconds, len(result["credit_limited"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=5, help="how many seeded books of each size")
    books = parser.parse_args().books
    print("| Blocks | Median s | Slowest s | Of the notice period | Target | Fewest kept out by credit | |")
    print("|---:" * 6 + "|---|")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        for blocks, target in _TARGET_SHARES.items():
            runs = [_timed(AuctionShape(blocks=blocks), seed, Path(folder)) for seed in range(books)]
            seconds, kept_out = [each for each, _ in runs], min(count for _, count in runs)
            share = max(seconds) / _NOTICE_S
            is_met = share <= target and kept_out > 0  # a book in which credit does not bind would prove nothing
            all_met &= is_met
            print(
                f"| {blocks:,} | {median(seconds):.2f} | {max(seconds):.2f} | {share:.2%} | {target:.0%} "
                f"| {kept_out:,} | {'met' if is_met else 'MISSED'} |",
                flush=True,
            )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
