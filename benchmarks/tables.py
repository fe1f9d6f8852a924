"""Printing a benchmark's table and verdicts."""

from collections.abc import Iterable, Sequence

from benchmarks.timed_side import Timing


def print_heading(names: Sequence[str]) -> None:
    print_row(names)
    print("|---" + "|--:" * (len(names) - 1) + "|")


def print_row(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def seconds_of(timing: Timing | None) -> str:
    if timing is None:
        return "Not run"
    return "Limit" if timing.total_benefit is None else f"{timing.seconds:.2f}"


def print_verdicts(verdicts: Iterable[tuple[bool, str]]) -> int:
    """Returns the exit status."""
    status = 0
    for is_met, text in verdicts:
        print("met   " if is_met else "MISSED", text)
        if not is_met:
            status = 1
    return status
