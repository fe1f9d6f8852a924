"""The parts of a run. Each has a market of its own, and a list of large faults with one interval for each."""

from dataclasses import dataclass, replace
from signal import SIGINT, SIGKILL, SIGQUIT, SIGTERM

from seem_cli.hosting.services import SERVICES
from tests.faults.breakdowns import BREAKDOWNS
from tests.faults.rounds import CALLS

IN_THE_WAY = ["intake", "transmission", "scheduler", "engine", "tagging", "reporting"]  # from an order to its report
MOMENTS = ["at random", "at the gate"]
# These check how one request is answered, or need one outcome, and a storm could change either.
_NEED_CALM = ("restart_broker", "restart_database", "stall", "repeat_and_garble", "terminate")


@dataclass(frozen=True)
class Part:
    about: str
    faults: list
    """Each is a method of `Breakdowns`, and its arguments."""
    share_pct: int = 0
    replicas: int = 1
    brokers: int = 1
    has_standby: bool = False
    has_flood: bool = False

    def only(self, names):
        return replace(self, faults=[each for each in self.faults if each[0] in names])


def has_storm(fault):
    return fault[0] not in _NEED_CALM


def long_parts(rng):
    crashes = [("kill", each.name, rng.choice(MOMENTS)) for each in SERVICES]
    crashes += [("kill", "engine", "mid-solve"), ("kill", "tagging", rng.choice(list(CALLS))), ("kill_portal",)]
    crashes += [("terminate", "tagging", "mid-request"), ("terminate", "intake", "at the gate")]
    crashes += [("restart_broker", SIGKILL, "at the gate"), ("restart_broker", SIGTERM, "at random")]
    crashes += [("restart_database", SIGQUIT, "at the gate"), ("restart_database", SIGINT, "at random")]
    crashes += [("stall", rng.choice(["intake", "transmission", "scheduler"]), "before"), ("repeat_and_garble",)]
    doubled = [_kill(name, rng) for name in IN_THE_WAY]
    doubled += [("terminate", "engine", "mid-solve"), ("stall", "engine", rng.choice(["before", "mid-solve"]))]
    redundant = [("lose_broker", moment) for moment in MOMENTS]
    redundant += [("fail_over", "at the gate"), _kill("intake", rng)]
    return [
        Part("one of each service", _shuffled(crashes, rng), 36),
        Part("two of each service", _shuffled(doubled, rng), 20, replicas=2),
        Part("three brokers and a standby", _shuffled(redundant, rng), 18, brokers=3, has_standby=True),
        Part("breakdowns that could pass unseen", _shuffled([(name,) for name in BREAKDOWNS], rng), 26),
    ]


def short_parts(rng):
    crashes = [*(_kill(name, rng) for name in IN_THE_WAY), ("repeat_and_garble",)]
    crashes += [("restart_broker", SIGKILL, "at the gate"), ("restart_database", SIGQUIT, "at the gate")]
    doubled = [("kill", "intake", "at the gate"), ("kill", "engine", "mid-solve"), ("stall", "engine", "before")]
    return [
        Part("one of each service", _shuffled(crashes, rng), has_flood=True),  # which saves starting a market for it
        Part("two of each service", doubled, 100, replicas=2),
    ]


def _kill(name, rng):
    return "kill", name, rng.choice(list(CALLS) if name == "tagging" else MOMENTS)


def _shuffled(faults, rng):
    return rng.sample(faults, len(faults))
