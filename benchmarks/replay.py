"""How long `emul replay` takes to open a large trace and to jump in it, and how much memory it needs.

    python benchmarks/replay.py [--megabytes 500] [--topology fig4] [--cycles 20] [--cpu]

The large trace is a real run's cycles, repeated under new numbers. The real program runs on a
pseudo-terminal of 160x50, and each time is from the key to the text that answers it. The run itself, a small
trace, is the baseline. Linux only.
"""

import argparse
import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

EMUL = [sys.executable, "-m", "emul"]
CYCLE = re.compile(rb'^(\{"event": "\w+", "cycle": )\d+', re.MULTILINE)
PATIENCE = 120  # seconds


def enlarge(small: Path, large: Path, size: int) -> int:
    """Returns the number of cycles."""
    header, *lines, end = small.read_bytes().splitlines(keepends=True)
    cycles = re.split(rb'(?m)^(?=\{"event": "cycle")', b"".join(lines))[1:]
    blanks = [CYCLE.sub(rb"\1" + b"\0", cycle) for cycle in cycles]
    number = 0
    with large.open("wb") as file:
        file.write(header)
        while file.tell() < size:
            file.write(blanks[number % len(blanks)].replace(b"\0", b"%d" % number))
            number += 1
        file.write(CYCLE.sub(rb"\g<1>%d" % number, end))
    return number


def measure(trace: Path, cycles: int, cpu: bool) -> dict[str, float]:
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 50, 160, 0, 0))
    environment = {name: it for name, it in os.environ.items() if name not in ("COLUMNS", "LINES")}
    environment |= {"TERM": "xterm-256color", "PYTHONUTF8": "1"}
    child = subprocess.Popen(
        [*EMUL, "replay", trace], stdin=theirs, stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)

    def clock() -> float:
        ticks = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") if cpu else time.perf_counter()

    def answer(keys: str, text: str) -> float:
        start, seen = clock(), b""
        os.write(ours, keys.encode())
        while text.encode() not in seen:
            if not select.select([ours], [], [], PATIENCE)[0]:
                child.kill()
                sys.exit(f"replay did not show {text!r}")
            seen += os.read(ours, 1 << 16)
        return max(clock() - start, 0.01)

    figures = {"open, s": answer("", "backlog")}
    targets = [cycles - 1, cycles // 3, cycles * 3 // 4, 1]
    figures["slowest jump, s"] = max(answer(f"g{it}:2\r", f"cycle {it:,}\x1b") for it in targets)
    figures["search all of it in vain, s"] = answer("v", "No later violation")
    # The kernel's own count for a child would include this script's memory from before the fork.
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())
    figures["peak memory, MB"] = int(peak[1]) / 1000
    answer("q", "\x1b[?1049l")
    child.wait()
    os.close(ours)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--topology", default="fig4")
    parser.add_argument("--cycles", type=int, default=20, help="of the real run; 6 or more")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.jsonl"), Path(folder, "large.jsonl")
        run = ["run", given.topology, "--load", "0.8", "--cycles", str(given.cycles), "--trace-file", small]
        subprocess.run([*EMUL, *run], check=True, capture_output=True)
        cycles = enlarge(small, large, given.megabytes * 10**6)
        baseline, figures = measure(small, given.cycles, given.cpu), measure(large, cycles, given.cpu)
        sizes = (f"{path.stat().st_size / 1e6:.0f} MB" for path in (small, large))
        print("{:30}{:>10}{:>10}{:>10}".format(given.topology, *sizes, "ratio"))
        for name, figure in figures.items():
            print(f"{name:30}{baseline[name]:10.2f}{figure:10.2f}{figure / baseline[name]:10.1f}")


if __name__ == "__main__":
    main()
