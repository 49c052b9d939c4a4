"""Every state of `augment` against every event, on the bench.

The node is address 1. Its parent is 0, its child 2, and 3 is a bystander. With k=2 it decides at time 10.
"""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emul.board import NOBODY
from emul.protocols.augment import GAIN_MAX, Augment, Frame, Kind, State
from emul.testing import Bench

PARENT, SELF, CHILD, OTHER, FAR = 0, 1, 2, 3, 9
QUEUES = {PARENT: 4, CHILD: 3, OTHER: 5}
DECISION, END = 10, 20
ACK, SWITCH = Frame(Kind.ACK), Frame(Kind.SWITCH)


def req(gain=0, seed=FAR, size=2, seed_matched=False):
    return Frame(Kind.REQ, gain, seed, size, seed_matched)


def node(*choices, partner=NOBODY, queues=QUEUES):
    bench = Bench(Augment, address=SELF, queues=queues, partner=partner, choices=choices)
    bench.start()
    return bench


def reached(frame, *choices, partner=NOBODY, at=1):
    """A node that has answered its parent's REQ."""
    bench = node(False, *choices, partner=partner)
    bench.receive(PARENT, frame, at=at)
    return bench


def inner(*choices, partner):
    """A node whose child has answered."""
    bench = reached(req(), *choices, partner=partner)
    bench.receive(CHILD, ACK, at=4)
    return bench


# 1. Initialization


def test_a_node_that_is_no_seed_stays_silent():
    bench = node(False, partner=CHILD)
    assert (bench.finish(), bench.machine.state, bench.partner) == ([], State.IDLE, CHILD)


def test_a_free_seed_asks_a_random_neighbour():
    assert node(True, 1, OTHER).sent == [(0, [OTHER], req(seed=SELF, size=1))]


def test_a_matched_seed_asks_along_its_old_link():
    assert node(True, 2, partner=CHILD).sent == [(0, [CHILD], req(-3, SELF, 2, True))]


def test_a_seed_with_no_neighbours_is_a_terminus():
    bench = node(True, 1, queues={})
    assert (bench.sent, bench.machine.state) == ([], State.TERMINUS)


def test_a_cycle_forgets_the_last_one():
    bench = reached(req(gain=1, seed=OTHER, seed_matched=True), partner=CHILD)
    bench.choose(False)
    bench.start()
    assert bench.fields == node(False).fields


# 2. Iteration


def test_a_new_link_adds_its_queue_and_spends_size_and_the_old_link_comes_next():
    bench = reached(req(gain=1), partner=CHILD)
    bench.advance()
    assert bench.sent == [(1, [PARENT], ACK), (2, [CHILD], req(gain=1 + 4 - 3, size=1))]


def test_after_its_old_link_a_node_draws_a_neighbour():
    assert reached(req(gain=-4), OTHER, partner=PARENT).advance() == [(2, [OTHER], req(gain=-4))]


def test_a_req_over_a_new_link_with_no_size_left_does_not_wrap():
    assert reached(req(size=0)).machine.size == 0


@pytest.mark.parametrize(
    ("size", "partner", "queues"),
    [(2, NOBODY, QUEUES), (0, PARENT, QUEUES), (2, PARENT, {PARENT: 4})],
    ids=["no old link", "size spent", "no other neighbour"],
)
def test_a_node_that_cannot_go_on_is_the_terminus(size, partner, queues):
    bench = node(False, partner=partner, queues=queues)
    bench.receive(PARENT, req(size=size))
    assert (bench.advance(), bench.machine.state) == ([], State.TERMINUS)


# 3. Termination


@pytest.mark.parametrize(("gain", "sent"), [(-5, []), (-4, []), (-3, [(DECISION, [PARENT], SWITCH)])])
def test_only_a_gain_above_zero_switches(gain, sent):
    bench = reached(req(gain=gain))
    assert (bench.finish(), bench.partner) == (sent, PARENT if sent else NOBODY)


def test_a_node_reached_in_the_last_growing_phase_still_decides_in_time():
    bench = reached(req(gain=1, size=0), partner=PARENT, at=DECISION - 1)
    assert (bench.advance(), bench.partner) == ([(DECISION, [PARENT], SWITCH)], NOBODY)


def test_a_loose_end_tells_its_old_partner_in_the_same_frame():
    bench = reached(req(), partner=CHILD)
    assert bench.finish()[-1] == (DECISION, [PARENT, CHILD], SWITCH)
    assert (bench.partner, bench.machine.gain) == (PARENT, 4 - 3)


def test_a_terminus_closes_a_cycle_and_names_itself():
    bench = reached(req(-4, OTHER, 1, True), CHILD, partner=PARENT)
    assert bench.finish()[-1] == (DECISION, [PARENT], Frame(Kind.SWITCH, end=SELF))
    assert (bench.partner, bench.machine.gain) == (OTHER, 5 - 4)


@pytest.mark.parametrize(
    ("frame", "partner"),
    [
        (req(1, OTHER, 1, False), PARENT),
        (req(1, OTHER, 2, True), CHILD),
        (req(1, OTHER, 0, True), PARENT),
        (req(1, FAR, 1, True), PARENT),
        (req(1, PARENT, 1, True), PARENT),
    ],
    ids=["free seed", "loose end", "size spent", "seed too far", "seed over the old link"],
)
def test_a_cycle_is_closed_only_if_every_condition_holds(frame, partner):
    assert reached(frame, CHILD, partner=partner).finish()[-1].frame == SWITCH


# 4. Back-propagation


@pytest.mark.parametrize(("old", "new"), [(PARENT, CHILD), (CHILD, PARENT)])
def test_an_inner_node_passes_switch_on_in_the_next_phase_and_swaps_links(old, new):
    bench, frame = inner(CHILD, partner=old), Frame(Kind.SWITCH, end=FAR)
    assert bench.receive(CHILD, frame, at=DECISION + 1) == []
    assert (bench.advance(), bench.partner) == ([(DECISION + 2, [PARENT], frame)], new)


@pytest.mark.parametrize(
    ("old", "closer", "new"),
    [(NOBODY, NOBODY, CHILD), (CHILD, NOBODY, NOBODY), (CHILD, OTHER, OTHER), (CHILD, FAR, NOBODY)],
)
def test_the_seed_switches_without_sending(old, closer, new):
    bench = node(True, 2, CHILD, partner=old)
    bench.receive(CHILD, ACK, at=2)
    bench.receive(CHILD, Frame(Kind.SWITCH, end=closer), at=END - 1)
    assert (bench.finish(), len(bench.sent), bench.partner) == ([], 1, new)


def test_silence_means_no():
    bench = inner(partner=CHILD)
    assert (bench.finish(), bench.partner) == ([], CHILD)


# Every state against every event. The state is set directly, so pairs that no run reaches are covered too.


def in_state(state, time, partner):
    bench = node(False, partner=partner)
    bench.advance(time - 1)
    bench.machine.state, bench.machine.parent, bench.machine.child = state, PARENT, CHILD
    return bench


def reaction(state, kind, sender, time, partner):
    """The state and the partner after a frame, or None if it is ignored."""
    in_ask_half = time % 2 == 1
    if (state, kind) == (State.IDLE, Kind.REQ) and in_ask_half and time < DECISION:
        return State.ACTIVE, partner
    if (state, kind, sender) == (State.WAITING, Kind.ACK, CHILD) and not in_ask_half:
        return State.USED, partner
    if kind == Kind.SWITCH and in_ask_half and time > DECISION:
        if (state, sender) == (State.USED, CHILD):
            return State.RELAYING if time < END - 1 else state, partner
        if state in (State.IDLE, State.TERMINUS) and sender == partner:
            return state, NOBODY
    return None


@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name)
@pytest.mark.parametrize("state", State, ids=lambda state: state.name)
def test_a_frame_is_heeded_only_in_its_state_and_time_and_from_its_sender(state, kind):
    times = (1, 2, DECISION - 1, DECISION, DECISION + 1, DECISION + 2, END - 1, END)
    for sender, time, partner in product(QUEUES, times, (NOBODY, PARENT, CHILD)):
        bench = in_state(state, time, partner)
        before = bench.fields
        sent = bench.receive(sender, Frame(kind, size=1), at=time)
        if expected := reaction(state, kind, sender, time, partner):
            assert (bench.machine.state, bench.partner) == expected
            assert sent == [(time, [sender], ACK)] * (kind == Kind.REQ)
        else:
            assert (sent, bench.fields, bench.partner, bench.timer) == ([], before, partner, None)


@pytest.mark.parametrize(
    ("state", "after", "kinds"),
    [
        (State.IDLE, State.IDLE, []),
        (State.ACTIVE, State.WAITING, [Kind.REQ]),
        (State.WAITING, State.TERMINUS, []),
        (State.USED, State.USED, []),
        (State.TERMINUS, State.SWITCHED, [Kind.SWITCH]),
        (State.RELAYING, State.SWITCHED, [Kind.SWITCH]),
        (State.SWITCHED, State.SWITCHED, []),
    ],
)
def test_the_timer_in_each_state(state, after, kinds):
    bench = reached(req(), partner=CHILD)
    bench.machine.state = state
    assert ([sent.frame.kind for sent in bench.advance()], bench.machine.state) == (kinds, after)


@pytest.mark.parametrize("state", State, ids=lambda state: state.name)
def test_a_cycle_begins_afresh_from_each_state(state):
    bench = Bench(Augment, queues={1: 1}, fields={"state": state, "parent": 1, "gain": 7}, choices=[False])
    assert (bench.start(), bench.fields) == ([], node(False).fields)


@pytest.mark.parametrize("junk", [req(size=3), req(gain=GAIN_MAX + 1), req(gain=-GAIN_MAX - 1)])
def test_a_req_that_no_node_could_have_sent_is_ignored(junk):
    bench = reached(junk)
    assert (bench.sent, bench.machine.state) == ([], State.IDLE)


WORDS = st.integers(-1, 4) | st.sampled_from([-(2**31), -GAIN_MAX, GAIN_MAX, 2**31 - 1])
FRAMES = st.builds(Frame, st.sampled_from(Kind), WORDS, WORDS, st.sampled_from([0, 1, 2, 255]), st.booleans())
HALVES = st.lists(st.none() | st.tuples(st.sampled_from(list(QUEUES)), FRAMES), min_size=END, max_size=END)


@given(HALVES, st.sampled_from([NOBODY, *QUEUES]), st.integers(0, 99))
def test_no_stream_of_junk_makes_it_misuse_its_board_or_send_a_fourth_frame(halves, partner, seed):
    bench = Bench(Augment, address=SELF, queues=QUEUES, partner=partner, seed=seed)
    sending = bench.start()
    for heard in halves:
        sending = bench.receive(*heard) if heard and not sending else bench.advance()
    assert len(bench.sent) <= 3
