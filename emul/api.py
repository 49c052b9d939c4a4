"""`emul.run`."""

import os
from collections.abc import Mapping
from typing import Any

import attrs

from emul.result import Result
from emul.setup import Setup, settle
from emul.simulation import simulate, tracing_for
from emul.topology.sources import Reading, graph_id, load

__all__ = ["Result", "run"]


def prepare(source: Any, params: Mapping[str, Any] | None = None, **options: Any) -> Setup:
    """Read a topology and settle a run's options."""
    reading = {name: options.pop(name, None) for name in attrs.fields_dict(Reading)}
    scenario = load(source, Reading(**{name: value for name, value in reading.items() if value is not None}))
    return settle(scenario, {**(params or {}), **{k: v for k, v in options.items() if v is not None}})


def run(
    source: Any,
    *,
    trace: bool | str | os.PathLike[str] = False,
    trace_file: str | os.PathLike[str] | None = None,
    trace_cycles: str | tuple[int, int] | None = None,
    **options: Any,
) -> Result:
    """Run a protocol on a file, a bundled name, a generator or a networkx graph.

    The options are those of `emul run`: `protocol` (a name, FILE.py:Class or a class), `load`, `cycles`,
    `seed`, `channel`, `loss`, `engine` and so on, and the protocol's parameters, such as `k` and `p`.

    Raises InputError for bad input, and ProtocolError if the protocol breaks a rule.
    """
    setup = prepare(source, **options)
    result = simulate(setup, tracing_for(setup, trace_file or trace, trace_cycles))
    if not hasattr(source, "adj"):
        return result
    nodes = {graph_id(node): node for node in source}
    return attrs.evolve(result, schedule=[(nodes[one], nodes[other]) for one, other in result.schedule])
