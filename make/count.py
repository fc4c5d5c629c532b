"""Counts what one 5G-AKA authentication costs the server: `count.py BINARY [options]`.

The server runs under callgrind on one core, so the counts do not depend on the machine's load.
"""

from __future__ import annotations

import argparse
import os
import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

ALLOCATORS = re.compile(r"mi_(m|z|re)alloc_aligned$")
PATIENCE = 600


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def totals(profile: str) -> tuple[int, int]:
    """The instructions and the allocations in a profile whose names are not compressed."""
    allocations = 0
    callee = ""
    for line in profile.splitlines():
        if line.startswith("cfn="):
            callee = line
        elif line.startswith("calls=") and ALLOCATORS.search(callee):
            allocations += int(line.removeprefix("calls=").split()[0])
    instructions = re.search(r"^totals: (\d+)", profile, re.MULTILINE)
    if not instructions or not allocations:
        sys.exit("The profile shows no instructions or no allocations. Is the program stripped?")
    return int(instructions[1]), allocations


def profile_of(binary: str, store: str, runs: int, folder: Path) -> str:
    """Profiles a server from its start to its end, with a warm-up and so many runs between."""
    udm = free_address()
    output = folder / f"{runs}.callgrind"
    (folder / "auth5g.toml").write_text("peers.timeout = '60s'")
    core = str(min(os.sched_getaffinity(0)))
    command = ["taskset", "--cpu-list", core, "valgrind", "--quiet", "--tool=callgrind"]
    command += ["--compress-strings=no", f"--callgrind-out-file={output}"]
    command += [binary, "serve", "--config", str(folder / "auth5g.toml"), "--log-level", "error"]
    command += ["--listen", "127.0.0.1:0", "--udm", f"http://{udm}", "--store", store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            root = server.stdout.readline().split()[-1]
            bench = [binary, "bench", "--target", root, "--listen", udm, "--runs", str(runs)]
            subprocess.run(bench, check=True, stdout=subprocess.DEVNULL, timeout=PATIENCE)
        finally:
            server.terminate()
    return output.read_text()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--store", default="memory:")
    parser.add_argument("--runs", type=int, default=2000, help="how many to count")
    parser.add_argument("--keep", type=Path, help="a file for the profile of the longer series")
    parser.add_argument("--max-instructions", type=int)
    parser.add_argument("--max-allocations", type=int)
    options = parser.parse_args()

    # The difference of two series cancels start-up. `bench` warms up with a tenth more runs.
    short = 100
    long = short + options.runs
    with tempfile.TemporaryDirectory() as folder:
        profiles = [profile_of(options.binary, options.store, n, Path(folder)) for n in (short, long)]
    if options.keep:
        options.keep.write_text(profiles[1])
    counts = zip(totals(profiles[0]), totals(profiles[1]))
    limits = {"instructions": options.max_instructions, "allocations": options.max_allocations}
    for (name, limit), (before, after) in zip(limits.items(), counts):
        each = round((after - before) / (1.1 * options.runs))
        print(f"{each} {name} for each authentication")
        if limit and each > limit:
            sys.exit(f"That is more than the {limit} that are allowed.")


if __name__ == "__main__":
    main()
