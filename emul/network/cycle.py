"""A cycle, step by step. An engine calls these in order, and runs the nodes that are due in between.

open_cycle; then, until now == halves, next_half; then data_ask, data_answer and close_cycle.
"""

from emul.board import NOBODY
from emul.network.channel import aim, key_up, resolve
from emul.network.fates import HEARD
from emul.network.faults import strike
from emul.network.hardware import book
from emul.network.monitors import account, inspect_schedule, weight
from emul.network.traffic import arrive
from emul.network.world import NO_TIMER, WORD, World, rule


@rule
def open_cycle(w: World) -> None:
    """Faults and arrivals. Every node that is up is then due."""
    w.now = 0
    if w.faulty:
        strike(w)
    arrive(w)
    w.old_weight = weight(w)
    count = 0
    for node in range(w.nodes):
        w.node_frames[node] = 0
        w.due[count] = node
        count += not (w.faulty and w.node_down[node])
    w.due_count = count


@rule
def next_half(w: World) -> None:
    """Resolve this half and begin the next. A node is due if it has a frame, or its timer runs out."""
    resolve(w)
    now = w.now
    for entry in range(w.resolved):
        if w.air_fate[entry] == HEARD:
            node = w.peer[w.air_port[entry]]
            w.inbox[node] = w.air_sender[entry]
            book(w, node, now)
    count = 0
    row = now * w.words
    for word in range(w.words):
        bits = w.agenda[row + word]
        w.agenda[row + word] = 0
        while bits:
            lowest = bits & -bits
            bits ^= lowest
            node = word * WORD + lowest.bit_length() - 1
            # A timer that was moved or cancelled leaves its bit behind.
            w.due[count] = node
            count += (w.inbox[node] != NOBODY) | (w.timer[node] == now)
    w.due_count = count


@rule
def take_reboot(w: World, node: int) -> bool:
    """Whether a node's machine must be reset before its on_cycle."""
    if w.faulty and w.fresh[node]:
        w.fresh[node] = 0
        return True
    return False


@rule
def take_frame(w: World, node: int) -> int:
    """The sender of the frame that a node must handle now, or NOBODY."""
    sender = w.inbox[node]
    w.inbox[node] = NOBODY
    return sender


@rule
def take_timer(w: World, node: int) -> bool:
    """Whether a node's timer runs out now. Ask after its frame is handled."""
    if w.timer[node] != w.now:
        return False
    w.timer[node] = NO_TIMER
    return True


@rule
def data_ask(w: World) -> None:
    """The lower address of each pair sends a packet, or a keep-alive if the queue is empty."""
    inspect_schedule(w)
    for node in range(w.nodes):
        w.confirmed[node] = 0
        if w.partner[node] > node:
            key_up(w, node)
            aim(w, node, w.partner_port[node])
    resolve(w)


@rule
def data_answer(w: World) -> None:
    """The other end answers if it names the sender. Each answer overwrites an entry already read."""
    for entry in range(w.resolved):
        node = w.peer[w.air_port[entry]]
        if w.air_fate[entry] == HEARD and w.partner[node] == w.air_sender[entry]:
            w.confirmed[node] = 1
            key_up(w, node)
            aim(w, node, w.partner_port[node])
    resolve(w)


@rule
def close_cycle(w: World) -> None:
    """A packet leaves its queue when the answer arrives."""
    delivered = 0
    for entry in range(w.resolved):
        if w.air_fate[entry] == HEARD:
            port = w.air_port[entry]
            w.confirmed[w.peer[port]] = 1
            packet = int(w.queue[w.link[port]] > 0)
            w.queue[w.link[port]] -= packet
            delivered += packet
    account(w, delivered)
    w.cycle += 1
