"""For those who write a protocol: a bench for one node, and an exhaustive search of one cycle.

docs/bench.md and docs/checking.md describe them.
"""

from emul.testing.bench import Bench, Sent
from emul.testing.checker import check
from emul.testing.counterexample import Counterexample
from emul.testing.recording import Recording, lift
from emul.testing.report import Report

__all__ = ["Bench", "Counterexample", "Recording", "Report", "Sent", "check", "lift"]
