"""The real worker process, with a change planted around the real solver."""

import sys

from seem_engine.worker import client

_PROGRAM = """
import os, pathlib, time
from decimal import Decimal
from seem_engine import clearing
from seem_engine.worker import main
marker, real_clear = pathlib.Path({marker!r}), clearing.clear
def clear(case, seed, time_limit_s, **options):
    is_first = not marker.exists()
    marker.write_text(str(time_limit_s))
    {fault}
    return real_clear(case, seed, time_limit_s, **options)
clearing.clear = clear
main.main()
"""
STOPS_WITHIN_GAP = (
    "if options['mip_gap']: "
    "return real_clear(case, seed).model_copy(update={'status': 'within_gap', 'upper_bound': Decimal('200.00')})"
)


def plant(monkeypatch, marker, fault):
    """Each solve at a gate writes its time limit to the marker file, and then runs the fault."""
    program = _PROGRAM.format(marker=str(marker), fault=fault)
    monkeypatch.setattr(client, "WORKER_COMMAND", (sys.executable, "-c", program))
