"""What readers of traces know about particular protocols. Everything else works from the trace alone."""

from collections.abc import Mapping
from typing import Any

from emul.trace.format import Record


def is_augment(header: Record) -> bool:
    return "augment" in header["protocol"]["extends"]


def augment_remark(record: Record, fields: Mapping[str, Any]) -> str | None:
    """What a `state` record means in the paper's words, given the node's fields after it."""
    if record["handler"] == "on_cycle":
        return f"is a seed (size {fields['size']})" if fields["state"] != "IDLE" else None
    was, now = record["changes"].get("state", (None, None))
    if was in ("ACTIVE", "WAITING") and now in ("TERMINUS", "SWITCHED"):
        facts = [f"gain {fields['gain']:+}"]
        facts += ["loose end"] * fields["loose_end"] + ["closes the cycle"] * (fields["closer"] is not None)
        return f"is a terminus ({', '.join(facts)})"
    return None
