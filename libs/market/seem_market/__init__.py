"""The rules of the 15-minute market: pure functions on immutable values, with no I/O."""

import seem_compat  # noqa: F401 (it keeps the names of earlier releases working)
