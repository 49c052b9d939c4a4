"""The keys. The help page is made from the same table that answers them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from emul.replay.controls import Controls


class Key(NamedTuple):
    shown: str
    meaning: str
    names: str  # for each way, back then forward: the characters or Textual's names, joined by commas
    act: Callable[["Controls", int], object]  # given -1 or 1


KEYS = (
    Key("← →", "half-phase back, forward", "left right", lambda c, way: c.viewer.move("step", way)),
    Key("↑ ↓", "phase", "up down", lambda c, way: c.viewer.move("phase", way)),
    Key("PgUp PgDn", "cycle; also [ ]", "pageup,[ pagedown,]", lambda c, way: c.viewer.move("cycle", way)),
    Key("Home End", "ends of the trace", "home end", lambda c, way: c.viewer.go_to_edge(way)),
    Key("g", "go to CYCLE[:PHASE]", "g", lambda c, _: c.ask_place()),
    Key("Space", "play, pause", "space", lambda c, _: c.viewer.toggle_play()),
    Key("< >", "slower, faster", "< >", lambda c, way: c.viewer.change_speed(way)),
    Key("c C", "next, previous collision", "C c", lambda c, way: c.search("collision", way)),
    Key("s S", "next, previous switch", "S s", lambda c, way: c.search("switch", way)),
    Key("v V", "next, previous violation", "V v", lambda c, way: c.search("violation", way)),
    Key("x X", "select a lost frame: why?", "X x", lambda c, way: c.viewer.select_lost(way)),
    Key("Tab", "select a node; Shift: back", "shift+tab tab", lambda c, way: c.viewer.select_node(way)),
    Key("/", "select a node by name", "/", lambda c, _: c.ask_node()),
    Key("Esc", "select nothing", "escape", lambda c, _: c.viewer.select(None)),
    Key("f", "focus on its neighbourhood", "f", lambda c, _: c.viewer.toggle_focus()),
    Key("+ -", "zoom in, out", "- +,=", lambda c, way: c.viewer.camera.magnify(way, c.viewer.node)),
    Key("0", "fit the whole network", "0", lambda c, _: c.viewer.camera.fit()),
    Key("h l", "pan left, right", "h,shift+left l,shift+right", lambda c, way: c.pan(way, 0)),
    Key("k j", "pan up, down", "k,shift+up j,shift+down", lambda c, way: c.pan(0, way)),
    Key("K J", "scroll the text", "K J", lambda c, way: c.scroll(way * 5)),
    Key("i", "show, hide idle links", "i", lambda c, _: c.toggle("other_links")),
    Key("t", "lanes over time, network", "t", lambda c, _: c.toggle("lanes")),
    Key("w", "write the screen as SVG", "w", lambda c, _: c.save()),
    Key("?", "this page", "?", lambda c, _: c.toggle("helping")),
    Key("q", "quit", "q", lambda c, _: c.quit()),
)

ACTIONS = {
    name: (key.act, way)
    for key in KEYS
    for way, names in zip((1, -1), reversed(key.names.split()), strict=False)
    for name in names.split(",")
}
