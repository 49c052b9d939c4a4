"""Files of each released format version. They are never rewritten, and every release must open them."""

from pathlib import Path

import emul
from emul.trace.reader import open_trace

HERE = Path(__file__).parent


def test_a_version_1_scenario_gives_the_run_in_its_trace(records):
    assert emul.run(HERE / "format1.json").digest == records(HERE / "format1.jsonl", "end")[0]["digest"]


def test_a_version_1_trace_opens_whole(cli, records):
    with open_trace(HERE / "format1.jsonl") as trace:
        assert list(trace.records()) == records(HERE / "format1.jsonl")[1:]
    assert "is lost" in cli("replay", HERE / "format1.jsonl", "--print", "--at", "0:5").stdout
