"""Reads `cargo metadata`, and fails if a dependency states a newer Rust version than we do."""

from __future__ import annotations

import json
import sys


def numbers(version: str) -> list[int]:
    """Turns "1.89" into [1, 89, 0]."""
    parts = [int(part) for part in version.split(".")]
    return parts + [0] * (3 - len(parts))


def main() -> None:
    metadata = json.load(sys.stdin)
    packages = {package["id"]: package for package in metadata["packages"]}
    ours = packages[metadata["resolve"]["root"]]["rust_version"]

    faults = []
    for package in packages.values():
        theirs = package["rust_version"]
        if theirs and numbers(theirs) > numbers(ours):
            faults.append(f"{package['name']} {package['version']} needs Rust {theirs}, not {ours}.")
    if faults:
        sys.exit("\n".join(faults))
    print(f"None of {len(packages)} packages states a newer Rust than {ours}.")


main()
