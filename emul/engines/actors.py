"""The actor engine: one trio task a node, parked until it has an event. Time is virtual."""

from collections.abc import Callable
from typing import NoReturn

import trio
from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled

from emul.engines.network import Network
from emul.engines.node import Node

Progress = Callable[[int], None]
"""Told how many cycles are done."""


def _abort(_: object) -> Abort:
    return Abort.SUCCEEDED


async def act(network: Network, until: int, progress: Progress | None = None) -> None:
    """Run the network up to cycle `until`. An error comes out as itself, not in a group."""
    conductor = current_task()
    tasks: dict[int, Task] = {}
    busy = len(network.nodes)

    async def actor(node: Node) -> NoReturn:
        nonlocal busy
        tasks[node.board.node] = current_task()
        while True:
            busy -= 1
            if not busy:
                reschedule(conductor)
            await wait_task_rescheduled(_abort)
            node.step()

    def stay(_: object) -> Abort:
        # The nodes that are awake always finish their half, and the last one wakes the conductor.
        return Abort.FAILED

    try:
        async with trio.open_nursery() as nursery:
            for node in network.nodes:
                nursery.start_soon(actor, node)
            await wait_task_rescheduled(stay)
            while network.world.cycle < until:
                for due in network.cycle():
                    await trio.lowlevel.checkpoint_if_cancelled()
                    busy = len(due)
                    for address in due:
                        reschedule(tasks[address])
                    await wait_task_rescheduled(stay)
                if progress:
                    progress(network.world.cycle)
            nursery.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        error = group.exceptions[0]
    else:
        return
    raise error


def run_actors(network: Network, until: int, progress: Progress | None = None) -> None:
    # Ctrl-C arrives at a checkpoint, so that it never lands inside a rule or a write.
    trio.run(act, network, until, progress, restrict_keyboard_interrupt_to_checkpoints=True)
