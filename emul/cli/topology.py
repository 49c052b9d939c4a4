"""`emul topology`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emul.cli.options import json_option
from emul.cli.output import print_json, say, show
from emul.cli.reading import reading_options
from emul.text import count, printable

if TYPE_CHECKING:
    from emul.topology.scenario import Scenario

_MOST_DEGREES = 12  # that are listed one by one


@click.command(short_help="Describe a network, or convert it to a scenario file.")
@click.argument("topology")
@reading_options
@click.option("-o", "--out", metavar="FILE", help="Write it as a scenario file.")
@json_option
def command(topology: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Describe TOPOLOGY as every other command reads it: a file, a bundled name or a generator.

    A file can be node-link JSON (networkx, d3, NetJSON, Freifunk), GraphML, GML, Graphviz DOT, a list of
    links or of positions, a Cooja simulation or a K7 trace, and can be gzipped. Whatever had to be merged,
    dropped or assumed is noted on standard error.

    \b
    Examples:
      emul topology meshviewer.json
      emul topology motes.csv --range 30 -o testbed.json
      emul topology links.txt --columns source,target,delivery
    """
    from emul.topology.describe import describe
    from emul.topology.saving import save
    from emul.topology.sources import Reading, load_named

    reading = Reading(**{name: value for name, value in options.items() if value is not None})
    scenario, format, path = load_named(topology, reading)
    if out is not None:
        save(scenario, Path(out), path)
    facts = describe(scenario) | {"format": format}
    if as_json:
        print_json(facts)
    else:
        _show(scenario, facts)
    if out is not None:
        say(f"Scenario written to {out}")


def _show(scenario: "Scenario", facts: dict[str, Any]) -> None:
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in _rows(scenario, facts).items():
        table.add_row(label, Text(printable(text)))
    title = f"{scenario.name}: {count(facts['nodes'], 'node')}, {count(facts['links'], 'link')}"
    show(Text(printable(title), style="bold"), table)


def _rows(scenario: "Scenario", facts: dict[str, Any]) -> dict[str, str]:
    rows = {"about": scenario.about} if scenario.about else {}
    rows["format"] = facts["format"]
    rows["degree"] = f"{facts['min_degree']} to {facts['max_degree']}, mean {facts['mean_degree']:.2f}"
    if 1 < len(facts["degrees"]) <= _MOST_DEGREES:
        rows["nodes by degree"] = ", ".join(f"{degree}: {n:,}" for degree, n in facts["degrees"].items())
    rows["components"] = f"{facts['components']:,}"
    if facts["components"] > 1:
        largest, alone = count(facts["largest_component"], "node"), count(facts["isolated_nodes"], "node")
        rows["components"] += f", the largest of {largest}; {alone} without a link"
    placed = facts["nodes_with_position"]
    rows["positions"] = f"on {count(placed, 'node')}" if placed else "none"
    rows["rates"] = _spread([link.rate for link in scenario.links])
    rows["delivery"] = _spread([link.delivery for link in scenario.links])
    return rows


def _spread(values: list[float | None]) -> str:
    given = [value for value in values if value is not None]
    if not given:
        return "none"
    low, high, mean = min(given), max(given), sum(given) / len(given)
    span = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}, mean {mean:.3g}"
    return f"on {count(len(given), 'link')}: {span}"
