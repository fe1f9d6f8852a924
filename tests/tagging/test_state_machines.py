"""The rules of a reservation and a tag, with no I/O."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from seem_tagging.state_machines import (
    CERTAINTY_TRANSITIONS,
    LEG_STATUSES,
    LONGEST_REST_S,
    RESERVATION_TRANSITIONS,
    TAG_RANK,
    TAG_TRANSITIONS,
    WATCH_S,
    Answer,
    Certainty,
    Claim,
    ProfileChange,
    Reservation,
    State,
    Tag,
    Transition,
    When,
)

PAGE = Path(__file__).parents[2] / "docs" / "providers" / "tagging.md"
START = datetime(2026, 7, 15, 19, 15, tzinfo=UTC)
END = START + timedelta(minutes=15)
CLAIM_S = 10
QUEUED = Answer("seen", status="QUEUED", assignment_ref="9001")


def new_leg(**stored):
    place = {"segment": "A-B", "provider": "TVA", "area": "TVA", "por": "A", "pod": "B"}
    return Reservation(request_ref="ABC-01", customer="P1", **place, **stored)


def new_tag(**stored):
    return Tag(code="0000ABC", source_area="TVA", sink_area="SOCO", security_key="key", **stored)


def begin(request, action, now_s=0, now=START):
    claim = Claim(action=action, began_s=now_s, until_s=now_s + CLAIM_S, began_at=now)
    request.begin(claim)
    return claim


def call(request, action, answer, now_s=0, now=START):
    request.finish(begin(request, action, now_s, now), answer, now_s)


def leg_action(leg, is_wanted=True, all_are_granted=False):
    return leg.next_action(is_wanted=is_wanted, all_are_granted=all_are_granted)


def tag_action(tag, is_wanted=True, is_ready=False, ended_at=None):
    return tag.next_action(is_wanted=is_wanted, is_ready=is_ready, ended_at=ended_at)


def test_a_new_leg_is_submitted_only_if_it_is_wanted():
    assert leg_action(new_leg()) == "submit"
    assert leg_action(new_leg(), is_wanted=False) is None


def test_an_offered_leg_is_confirmed_only_once_every_leg_is_granted():
    assert leg_action(new_leg(status="ACCEPTED")) is None
    assert leg_action(new_leg(status="ACCEPTED"), all_are_granted=True) == "confirm"


def test_an_offer_that_falls_short_is_never_confirmed():
    leg = new_leg(status="COUNTEROFFER", shortfall="was counter-offered 4 MW of 8")
    assert not leg.is_granted
    assert leg_action(leg, all_are_granted=True) != "confirm"


@pytest.mark.parametrize("status", ["QUEUED", "ACCEPTED"])
def test_an_open_leg_that_is_not_wanted_is_withdrawn(status):
    assert leg_action(new_leg(status=status), is_wanted=False, all_are_granted=True) == "withdraw"


@pytest.mark.parametrize("status", ["CONFIRMED", "REFUSED"])
def test_a_confirmed_or_failed_leg_is_not_withdrawn(status):
    assert leg_action(new_leg(status=status), is_wanted=False) is None


@pytest.mark.parametrize(("status", "action"), [(None, "submit"), ("ACCEPTED", "confirm"), ("QUEUED", "withdraw")])
def test_after_a_crash_a_claimed_change_is_only_looked_up(status, action):
    leg = new_leg(status=status)
    begin(leg, action)
    restored = Reservation.model_validate_json(leg.model_dump_json(exclude_defaults=True))
    assert leg_action(restored, all_are_granted=True) == "look"


def test_no_call_is_due_until_the_claim_lapses():
    leg = new_leg()
    claim = begin(leg, "submit")
    assert leg.due_s == claim.until_s


def test_after_a_lost_reply_a_request_is_only_looked_up():
    tag = new_tag()
    call(tag, "submit", Answer("lost"))
    assert tag_action(tag, is_ready=True) == "look"


@pytest.mark.parametrize(("looked_s", "action"), [(CLAIM_S - 1, "look"), (CLAIM_S, "submit")])
def test_an_absent_request_is_sent_again_only_once_the_first_cannot_be_on_its_way(looked_s, action):
    leg = new_leg()
    call(leg, "submit", Answer("lost"))
    call(leg, "look", Answer("absent"), now_s=looked_s)
    assert leg_action(leg) == action


def test_a_request_that_was_once_seen_is_in_doubt_if_it_goes_missing():
    leg = new_leg(status="QUEUED")
    call(leg, "look", Answer("absent"), now_s=1000)
    assert leg.certainty is Certainty.IN_DOUBT


def test_a_submit_that_never_left_does_not_count_as_sent():
    leg = new_leg()
    call(leg, "submit", Answer("unsent"))
    assert (leg.sends, leg_action(leg)) == (0, "submit")


def test_a_look_that_never_left_settles_no_doubt():
    leg = new_leg(in_doubt=True)
    call(leg, "look", Answer("unsent"))
    assert leg.certainty is Certainty.IN_DOUBT


def test_a_refusal_of_the_first_submit_is_a_failure():
    leg = new_leg()
    call(leg, "submit", Answer("refused", "No agreement"))
    assert leg.failure == "was turned away: No agreement"


def test_a_refusal_of_a_second_submit_is_looked_up():
    leg = new_leg(sends=1)
    call(leg, "submit", Answer("refused", "It is a repeat"))
    assert (leg.failure, leg_action(leg)) == (None, "look")


def test_the_reason_for_a_refusal_outlasts_later_errors():
    leg = new_leg(sends=1)
    call(leg, "submit", Answer("refused", "No agreement"))
    call(leg, "look", Answer("lost", "the node timed out"))
    assert leg.comment == "No agreement"


def test_a_leg_that_was_sent_twice_is_looked_up_before_it_is_confirmed():
    leg = new_leg(status="ACCEPTED", assignment_ref="9001", sends=2)
    assert leg_action(leg, all_are_granted=True) == "look"
    call(leg, "look", Answer("seen", status="ACCEPTED"))
    assert leg_action(leg, all_are_granted=True) == "confirm"


def test_the_answer_to_a_claim_that_was_taken_over_is_ignored():
    leg = new_leg()
    lapsed = begin(leg, "submit")
    begin(leg, "look", now_s=CLAIM_S)
    before = leg.model_copy()
    leg.finish(lapsed, QUEUED, CLAIM_S)
    assert leg == before


def test_no_call_is_made_for_a_request_that_is_given_up():
    assert leg_action(new_leg(in_doubt=True, is_given_up=True)) is None


def test_the_wait_doubles_up_to_a_limit_while_the_status_stays_the_same():
    leg = new_leg()
    waits_s = []
    for action in ["submit"] + ["look"] * 6:
        call(leg, action, QUEUED)
        waits_s.append(leg.due_s)
    assert waits_s == pytest.approx([0, 0.2, 0.4, 0.8, 1.6, 3.2, LONGEST_REST_S])


def test_a_tag_is_submitted_only_if_it_is_ready_and_wanted():
    assert tag_action(new_tag(), is_ready=True) == "submit"
    assert tag_action(new_tag(), is_ready=False) is None
    assert tag_action(new_tag(), is_ready=True, is_wanted=False) is None


def test_a_tag_is_withdrawn_only_while_it_is_pending():
    assert tag_action(new_tag(status="PENDING"), is_wanted=False) == "withdraw"
    assert tag_action(new_tag(status="CONFIRMED"), is_wanted=False) == "look"


def test_a_tag_that_flowed_is_looked_up_once_after_its_interval():
    tag = new_tag(status="IMPLEMENTED")
    assert tag_action(tag) is None
    assert tag_action(tag, ended_at=END) == "look"
    call(tag, "look", Answer("seen", status="IMPLEMENTED"), now=END)
    assert tag_action(tag, ended_at=END) is None


def test_a_tag_never_moves_back():
    tag = new_tag(status="IMPLEMENTED")
    tag.hear("CONFIRMED", None, ())
    assert tag.state is State.FLOWED


def test_a_tag_that_was_polled_for_long_still_has_all_its_tries_once_it_is_implemented():
    tag = new_tag(status="CONFIRMED", tries=40)
    tag.hear("IMPLEMENTED", None, ())
    assert tag.tries == 0


def test_a_confirmed_leg_is_watched_at_the_same_moments_as_every_other():
    legs = {now_s: new_leg(status="CONFIRMED", assignment_ref="9001", sends=1) for now_s in (1, WATCH_S - 1)}
    for now_s, leg in legs.items():
        call(leg, "look", Answer("lost"), now_s)
    assert [leg.due_s for leg in legs.values()] == [WATCH_S, WATCH_S]


def test_a_tag_that_lost_a_leg_is_terminated_once_and_only_before_its_interval_ends():
    tag = new_tag(status="IMPLEMENTED", heard_at=END)
    lost = {"is_wanted": False, "is_ready": False, "has_lost_a_leg": True}
    assert [tag.next_action(ended_at=each, **lost) for each in (None, END)] == ["terminate", None]
    call(tag, "terminate", Answer("seen", status="IMPLEMENTED"))
    assert tag.next_action(ended_at=None, **lost) == "look"


def test_a_curtailment_that_is_reported_twice_is_stored_once():
    tag, change = new_tag(status="IMPLEMENTED"), ProfileChange(request=1, start=START, stop=END, mw=4)
    tag.hear(None, None, (change,))
    tag.hear(None, None, (change,))
    assert tag.changes == [change]


def test_the_table_decides_the_next_call(monkeypatch):
    table = [Transition(State.CONFIRMED, When.ALWAYS, "look", ())]
    monkeypatch.setattr("seem_tagging.state_machines.RESERVATION_TRANSITIONS", table)
    assert leg_action(new_leg(status="CONFIRMED")) == "look"


@pytest.mark.parametrize(
    ("new", "statuses", "transitions"),
    [(new_leg, LEG_STATUSES, RESERVATION_TRANSITIONS), (new_tag, TAG_RANK, TAG_TRANSITIONS)],
    ids=["reservation", "tag"],
)
def test_a_look_leads_to_exactly_the_states_that_its_table_lists(new, statuses, transitions):
    for look in (each for each in transitions if each.action == "look"):
        reached = set()
        for before in (status for status in statuses if new(status=status).state is look.state):
            for reported in statuses:
                request = new(status=before)
                call(request, "look", Answer("seen", status=reported))
                reached.add(request.state)
        assert reached - {look.state} == set(look.leads_to)


def drawn_under(heading):
    """The arrows of the first diagram under a heading, but for the one that marks the start."""
    section = PAGE.read_text().split(f"\n### {heading}\n")[1]
    diagram = section.split("```")[1]
    return sorted(re.findall(r"^ *(\w+) --> (\w+)(?:: (.*))?$", diagram, re.MULTILINE))


@pytest.mark.parametrize(
    ("heading", "transitions"), [("A reservation", RESERVATION_TRANSITIONS), ("A tag", TAG_TRANSITIONS)]
)
def test_the_docs_draw_exactly_the_tables_transitions(heading, transitions):
    arrows = []
    for each in transitions:
        label = each.action if each.when is When.ALWAYS else f"{each.action}, if {each.when}"
        arrows += [(each.state.name, target.name, label) for target in each.leads_to]
    assert drawn_under(heading) == sorted(arrows)


def test_the_docs_draw_exactly_the_transitions_of_certainty():
    arrows = [(before.name, after.name, evidence) for (before, evidence), after in CERTAINTY_TRANSITIONS.items()]
    assert drawn_under("When the market is in doubt") == sorted(arrows)
