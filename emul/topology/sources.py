"""What a TOPOLOGY can be: a file, a bundled name, a generator or a networkx graph."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from emul.errors import InputError
from emul.text import printable, quoted
from emul.topology.generators import GENERATORS, generate
from emul.topology.nodelink import from_data
from emul.topology.scenario import NodeId, Scenario

# A wheel carries topologies/ inside the package; a checkout has it at the top.
_PACKAGED = Path(__file__).parent / "bundled"
BUNDLED = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "topologies"


@attrs.frozen(kw_only=True)
class Reading:
    """Options on how to read a file."""


def load(source: Any, reading: Reading | None = None) -> Scenario:
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_graph(source)
    text = os.fspath(source)
    if os.path.exists(text) and not os.path.isdir(text):
        return _from_file(Path(text), text)
    if text.partition(":")[0] in GENERATORS:
        return generate(text)
    bundled = {path.stem: path for path in sorted(BUNDLED.glob("*.json"))}
    if text in bundled:
        return _from_file(bundled[text], text)
    raise InputError(
        f"{printable(text)}: no such file. A topology is a file, a bundled name ({', '.join(bundled)}) "
        f"or a generator ({', '.join(usage for _, _, usage in GENERATORS.values())})"
    )


def _from_file(path: Path, origin: str) -> Scenario:
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(printable(f"{origin}: {error.strerror}")) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(printable(f"{origin}: {place}: broken JSON: {error.msg}")) from None
    except (ValueError, RecursionError) as error:
        raise InputError(printable(f"{origin}: not readable as JSON: {error}")) from None
    return from_data(data, path.stem, origin)


def graph_id(node: object) -> NodeId:
    """The id of a networkx node, which can be any object."""
    return node if isinstance(node, str | int) and not isinstance(node, bool) else str(node)


def _from_graph(graph: Any) -> Scenario:
    import networkx

    if not isinstance(graph, networkx.Graph):
        raise InputError(f"a topology is a path, a name or a networkx graph, not {quoted(graph)}")
    nodes = [_plain(data) | {"id": graph_id(node)} for node, data in graph.nodes(data=True)]
    edges = [
        _plain(data) | {"source": graph_id(a), "target": graph_id(b)} for a, b, data in graph.edges(data=True)
    ]
    return from_data({"nodes": nodes, "edges": edges}, "graph", "the graph")


def _plain(data: dict[Any, Any]) -> dict[Any, Any]:
    """Attributes with numpy's numbers and arrays turned into Python's."""
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in data.items()}
