"""Node-link data: scenario files, networkx's own JSON, and NetJSON."""

from typing import Any

from emul.text import quoted
from emul.topology.blocks import check_version, read_blocks
from emul.topology.builder import Builder
from emul.topology.scenario import Node, Scenario


def from_data(data: Any, name: str, origin: str) -> Scenario:
    builder = Builder(name, origin)
    if not isinstance(data, dict):
        builder.fail("top level", 'expected an object with "edges" or "links"')
    check_version(builder, data)
    if "edges" not in data and "links" not in data:
        builder.fail("top level", 'expected an object with "edges" or "links"')
    for place, node in _rows(builder, data, "nodes"):
        if "id" not in node:
            builder.fail(place, 'the node has no "id"')
        position = {
            a: builder.number(place, a, node[a], -1e15, 1e15) for a in "xyz" if node.get(a) is not None
        }
        label = node.get("label")
        builder.add_node(place, Node(node["id"], label=None if label is None else str(label), **position))
    for place, link in _rows(builder, data, "edges" if "edges" in data else "links"):
        for end in ("source", "target"):
            if end not in link:
                builder.fail(place, f'the link {quoted(link)} has no "{end}"')
        given = {key: link.get(key) for key in ("rate", "queue", "active", "delivery")}
        builder.add_link(place, link["source"], link["target"], **given)
    graph = data.get("graph")
    about = graph.get("about", "") if isinstance(graph, dict) else ""
    return builder.finish(about=str(about), **read_blocks(builder, data))


def _rows(builder: Builder, data: dict[str, Any], key: str) -> list[tuple[str, dict[str, Any]]]:
    rows = data.get(key, [])
    if not isinstance(rows, list):
        builder.fail(key, f"must be a list, not {quoted(rows)}")
    for index, row in enumerate(rows):
        if not isinstance(row, dict):
            builder.fail(f"{key}[{index}]", f"must be an object, not {quoted(row)}")
    return [(f"{key}[{index}]", row) for index, row in enumerate(rows)]
