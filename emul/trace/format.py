"""What the writers and readers of traces agree on."""

from typing import Any

FORMAT_VERSION = 1
MAGIC = b'{"event": "header", "emul_trace": '
"""How every trace begins. Every later line begins `{"event": NAME, "cycle": N`."""

Record = dict[str, Any]
