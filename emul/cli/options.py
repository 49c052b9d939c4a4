"""Options that mean the same in every command."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from emul.errors import InputError
from emul.text import quoted

_Command = TypeVar("_Command", bound=Callable[..., Any])


def value(text: str) -> Any:
    """What a word on the command line stands for. The library then checks it, as it checks a file's."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


# name: flag, what it takes, help
RUN_OPTIONS = {
    "protocol": (
        "--protocol",
        "NAME|FILE.py:Class",
        "augment (default), guided, handshake, your own, or a central baseline: maximal, greedy, max-weight.",
    ),
    "k": ("-k", "K", "Most new links in an augmentation. Default 2."),
    "p": ("-p", "P", "Probability that a node is a seed. Default 0.2."),
    "load": ("--load", "X", "Multiplies every link's rate. Default 1, or 0.5 where the file gives no rates."),
    "cycles": ("--cycles", "N", "Length of the run. Default 1000."),
    "seed": ("--seed", "S", "Seed of all randomness. Default 0."),
    "channel": (
        "--channel",
        "exclusive|shared",
        "Which frames collide. Default exclusive, the paper's model.",
    ),
    "arrivals": ("--arrivals", "bernoulli|poisson|bursty", "How packets arrive. Default bernoulli."),
    "burst": ("--burst", "CYCLES", "Mean length of a burst of arrivals. Default 10."),
    "loss": (
        "--loss",
        "X|links",
        "Lose this share of all frames, or what each link's delivery ratio leaves.",
    ),
    "loss_burst": ("--loss-burst", "CYCLES", "Lose them in bursts of this mean length, not one by one."),
    "reboots": ("--reboots", "X", "Probability that a node reboots, each cycle."),
    "engine": ("--engine", "actors|compiled", "Both give the same result; compiled is for long runs."),
}

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def run_options(*names: str, parse: Callable[[str], Any] = value) -> Callable[[_Command], _Command]:
    """Add those of RUN_OPTIONS, or all of them, and --param, which arrives as the dict `params`."""

    def params(ctx: click.Context, option: click.Parameter, pairs: Iterable[str]) -> dict[str, Any]:
        for pair in pairs:
            if "=" not in pair:
                raise InputError(f"--param takes NAME=VALUE, not {quoted(pair)}")
            name = pair.partition("=")[0].strip()
            if name in RUN_OPTIONS and len(name) > 1:  # k and p are parameters too
                raise InputError(f"--param: {name!r} is an option; set it with {RUN_OPTIONS[name][0]}")
        return {name.strip(): parse(text) for name, _, text in (pair.partition("=") for pair in pairs)}

    def add(command: _Command) -> _Command:
        text = "Set a parameter of the protocol. Can be repeated."
        command = click.option(
            "--param", "params", multiple=True, metavar="NAME=VALUE", callback=params, help=text
        )(command)
        for name in reversed(names or tuple(RUN_OPTIONS)):
            flag, metavar, text = RUN_OPTIONS[name]
            command = click.option(flag, name, type=parse, metavar=metavar, help=text)(command)
        return command

    return add
