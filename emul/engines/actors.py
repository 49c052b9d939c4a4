"""The actor engine: one trio task a node, parked until it has an event. Time is virtual."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import trio
from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled

from emul.engines.network import Network
from emul.engines.node import Node

Progress = Callable[[int], None]
"""Told how many cycles are done."""

# Nodes woken together. Thousands at once would overflow the processor's cache and set off garbage collection.
_BATCH = 128


def _abort(_: object) -> Abort:
    return Abort.SUCCEEDED


async def act(network: Network, until: int, progress: Progress | None = None) -> None:
    """Run the network up to cycle `until`. An error comes out as itself, not in a group."""
    conductor = current_task()
    tasks: dict[int, Task] = {}
    busy = len(network.nodes)  # the last of them to finish wakes the conductor

    async def actor(node: Node) -> NoReturn:
        nonlocal busy
        tasks[node.board.node] = current_task()
        while True:
            busy -= 1
            if busy == 0:
                reschedule(conductor)
            await wait_task_rescheduled(_abort)
            node.step()

    def stop_waiting(_: object) -> Abort:
        nonlocal busy
        busy = -1  # trio wakes the conductor now, so no node may
        return Abort.SUCCEEDED

    async def wake(due: Sequence[int]) -> None:
        nonlocal busy
        await trio.lowlevel.checkpoint_if_cancelled()
        if network.setup.machine:
            # Ports share a process, so trio's order must not decide which fails first.
            for address in sorted(due):
                network.nodes[address].step()
            return
        for start in range(0, len(due), _BATCH):
            batch = due[start : start + _BATCH]
            busy = len(batch)
            for address in batch:
                reschedule(tasks[address])
            await wait_task_rescheduled(stop_waiting)

    try:
        async with trio.open_nursery() as nursery:
            for node in network.nodes:
                nursery.start_soon(actor, node)
            try:
                await wait_task_rescheduled(stop_waiting)
                while network.world.cycle < until:
                    for due in network.cycle():
                        await wake(due)
                    if progress:
                        progress(network.world.cycle)
            finally:
                stop_waiting(None)  # Ctrl-C can also land while nodes are being woken
            nursery.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        error = group.exceptions[0]
    else:
        return
    raise error


def run_actors(network: Network, until: int, progress: Progress | None = None) -> None:
    trio.run(act, network, until, progress)
