"""The radio channel. What is sent in one half is resolved together."""

from emul.network.fates import BUSY, COLLISION, DATA, HEARD
from emul.network.faults import fault
from emul.network.world import World, rule

CHANNELS = ("exclusive", "shared")


@rule
def overlap(w: World, node: int) -> int:
    """The fate of a frame for `node`: two signals destroy each other, and a sender hears nothing."""
    if w.overlap_at[node] == w.tick:
        return COLLISION
    return BUSY if w.sent_at[node] == w.tick else HEARD


@rule
def signal(w: World, port: int) -> None:
    """A signal from a port reaches the far end, unless the link is down."""
    if not (w.faulty and w.link_down[w.link[port]]):
        node = w.peer[port]
        w.overlap_at[node] = w.signal_at[node]
        w.signal_at[node] = w.tick


@rule
def key_up(w: World, node: int) -> None:
    """A node begins to send. Under `shared`, every neighbour gets the signal."""
    w.sent_at[node] = w.tick
    w.airtime[node] += 1
    if w.shared:
        for port in range(w.first_port[node], w.first_port[node + 1]):
            signal(w, port)


@rule
def aim(w: World, node: int, port: int) -> None:
    """Add an addressee to the frame that a node is sending. Under `exclusive`, only these get the signal."""
    entry = w.air_count
    w.air_sender[entry] = node
    w.air_port[entry] = port
    w.air_count = entry + 1
    if not w.shared:
        signal(w, port)


@rule
def resolve(w: World) -> None:
    """End this half. The air keeps its entries, now with their fates, until the next frame is sent."""
    part = DATA if w.now >= w.halves else 0
    for entry in range(w.air_count):
        port = w.air_port[entry]
        fate = overlap(w, w.peer[port])
        if w.faulty:
            fate = fault(w, port, fate)
        w.air_fate[entry] = fate
        if fate != HEARD:
            w.fates[part + fate] += 1
    w.resolved = w.air_count
    w.air_count = 0
    w.now += 1
    w.tick += 1
