"""Collect what a reader finds into a scenario, and say what had to be merged, dropped or assumed."""

import math
from collections import Counter
from typing import Any, NoReturn

from emul.errors import InputError, note
from emul.text import count, printable, quoted
from emul.topology.scenario import MAX_LINKS, MAX_NODES, MAX_QUEUE, Link, Node, NodeId, Scenario


class Builder:
    def __init__(self, name: str, origin: str) -> None:
        self.name = name
        self.origin = origin
        self.nodes: list[Node] = []
        self.links: list[Link] = []
        self.addresses: dict[str, int] = {}  # by str(id), so 7 and "7" are one node
        self.pairs: dict[tuple[int, int], int] = {}
        self.matched: dict[int, str] = {}
        self.lists_nodes = False
        self.changes: Counter[tuple[str, str]] = Counter()

    def fail(self, place: str, cause: str) -> NoReturn:
        raise InputError(printable(f"{self.origin}: {place}: {cause}"))

    def key(self, place: str, value: object) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int):
            self.fail(place, f"an id must be text or a whole number, not {quoted(value)}")
        return str(value)

    def number(self, place: str, name: str, value: Any, low: float, high: float) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            self.fail(place, f"{name} must be a number from {low:g} to {high:g}, not {quoted(value)}")
        return float(value)

    def add_node(self, place: str, node: Node) -> None:
        self.lists_nodes = True
        if self.key(place, node.id) in self.addresses:
            self.fail(place, f"the id {quoted(node.id)} is listed twice")
        self._append(place, node)

    def _append(self, place: str, node: Node) -> None:
        if len(self.nodes) >= MAX_NODES:
            self.fail(place, f"more than {MAX_NODES:,} nodes")
        self.addresses[str(node.id)] = len(self.nodes)
        self.nodes.append(node)

    def _end(self, place: str, id: NodeId) -> int:
        key = self.key(place, id)
        if key not in self.addresses:
            self._append(place, Node(id))
            self.changes["added {} named only by links", "node"] += self.lists_nodes
        return self.addresses[key]

    def add_link(self, place: str, source: NodeId, target: NodeId, **given: Any) -> None:
        """`given` may hold rate, queue, active and delivery, as the file has them."""
        one, other = self._end(place, source), self._end(place, target)
        link = Link(one, other, **self._checked(place, given))
        pair = (min(one, other), max(one, other))
        if one == other:
            self.changes["dropped {}", "self-loop"] += 1
        elif pair in self.pairs:
            self.changes["merged {}", "parallel or opposite link"] += 1
        elif len(self.links) >= MAX_LINKS:
            self.fail(place, f"more than {MAX_LINKS:,} links")
        else:
            self.pairs[pair] = len(self.links)
            self.links.append(link)
            for end in pair if link.active else ():
                if self.matched.setdefault(end, place) != place:
                    shared = quoted(self.nodes[end].id)
                    self.fail(
                        place, f"active links must be a matching, but {self.matched[end]} has {shared} too"
                    )

    def _checked(self, place: str, given: dict[str, Any]) -> dict[str, Any]:
        values = {name: value for name, value in given.items() if value is not None}
        for name, high in (("rate", 1e12), ("delivery", 1), ("queue", MAX_QUEUE)):
            if name in values:
                values[name] = self.number(place, name, values[name], 0, high)
        if "queue" in values:
            if values["queue"] != math.floor(values["queue"]):
                self.fail(place, f"queue must be a whole number, not {values['queue']}")
            values["queue"] = int(values["queue"])
        if values.get("active", False) not in (True, False):
            self.fail(place, f"active must be true or false, not {quoted(values['active'])}")
        return values | {"active": bool(values.get("active"))}

    def finish(self, **rest: Any) -> Scenario:
        if not self.nodes:
            raise InputError(printable(f"{self.origin}: there are no nodes"))
        unrated = sum(link.rate is None for link in self.links)
        if unrated < len(self.links):
            self.changes["assumed rate 0 for {} without one", "link"] += unrated
        for (sentence, noun), number in self.changes.items():
            if number:
                note(printable(f"{self.origin}: {sentence.format(count(number, noun))}"))
        return Scenario(self.name, self.nodes, self.links, origin=self.origin, **rest)
