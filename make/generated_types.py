"""Fails if a field, variant, alias or function of the generated code has changed its type.

cargo-semver-checks finds what was removed, but it does not compare types, and a new edition of the
specs changes them easily: a string becomes an enum, or a required member becomes optional.

The arguments are two files of rustdoc JSON: the released API, and the current one.
"""

from __future__ import annotations

import json
import sys
from typing import Any

GENERATED = ["auth5g", "generated"]


class Api:
    def __init__(self, file: str) -> None:
        with open(file, encoding="utf-8") as text:
            document = json.load(text)
        self.items = {int(key): item for key, item in document["index"].items()}
        self.paths = {int(key): entry["path"] for key, entry in document["paths"].items()}

    def types(self) -> dict[str, str]:
        """The type of each public part of the generated code, by its path."""
        found: dict[str, str] = {}
        for key, path in self.paths.items():
            # The items of each API's module: auth5g::generated::MODULE::ITEM.
            if path[:2] == GENERATED and len(path) == 4:
                self.collect(self.items[key], "::".join(path[2:-1]), found)
        return found

    def collect(self, item: Any, parent: str, found: dict[str, str]) -> None:
        if item["visibility"] not in ("public", "default"):
            return
        kind, inner = tagged(item["inner"])
        path = f"{parent}::{item['name']}" if item["name"] else parent
        if kind == "struct_field":
            found[path] = self.spell(inner)
        elif kind in ("type_alias", "static", "constant"):
            found[path] = self.spell(inner["type"])
        elif kind == "function":
            inputs = ", ".join(self.spell(type_) for _, type_ in inner["sig"]["inputs"])
            found[path] = f"fn({inputs}) -> {self.spell(inner['sig']['output'])}"
        for key in parts(kind, inner):
            self.collect(self.items[key], path, found)

    def spell(self, type_: Any) -> str:
        """A type as text, without lifetimes, and with each alias replaced by what it stands for."""
        if type_ is None:
            return "()"
        kind, inner = tagged(type_)
        if kind in ("primitive", "generic"):
            return inner
        if kind == "resolved_path":
            return self.spell_path(inner)
        if kind == "borrowed_ref":
            return ("&mut " if inner["is_mutable"] else "&") + self.spell(inner["type"])
        if kind == "slice":
            return f"[{self.spell(inner)}]"
        if kind == "array":
            return f"[{self.spell(inner['type'])}; {inner['len']}]"
        if kind == "tuple":
            return f"({', '.join(map(self.spell, inner))})"
        if kind == "dyn_trait":
            return "dyn " + " + ".join(self.spell_path(each["trait"]) for each in inner["traits"])
        if kind == "impl_trait":
            traits = [bound["trait_bound"]["trait"] for bound in inner if "trait_bound" in bound]
            return "impl " + " + ".join(map(self.spell_path, traits))
        sys.exit(f"make/generated_types.py cannot compare this type yet: {type_}")

    def spell_path(self, path: Any) -> str:
        generics = (path["args"] or {}).get("angle_bracketed", {"args": [], "constraints": []})
        types = [argument["type"] for argument in generics["args"] if "type" in argument]
        types += [each["binding"]["equality"]["type"] for each in generics["constraints"]]

        alias = self.items.get(path["id"], {"inner": {}})["inner"].get("type_alias")
        if alias and not types:
            return self.spell(alias["type"])

        # A hand-written type may move to another file, so only its own name counts.
        full = self.paths.get(path["id"]) or path["path"].split("::")
        name = "::".join(full[2:]) if full[:2] == GENERATED else full[-1]
        return f"{name}<{', '.join(map(self.spell, types))}>" if types else name


def tagged(value: Any) -> tuple[str, Any]:
    """The variant and the content of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def parts(kind: str, inner: Any) -> list[int]:
    """The ids of an item's fields, variants and methods."""
    if kind in ("struct", "variant"):
        shape, fields = tagged(inner["kind"])
        if shape != "tuple":
            fields = fields["fields"] if fields else []
        return fields + inner.get("impls", [])
    if kind == "enum":
        return inner["variants"] + inner["impls"]
    if kind == "trait" or (kind == "impl" and inner["trait"] is None):
        return inner["items"]
    return []


def main() -> None:
    released = Api(sys.argv[1]).types()
    current = Api(sys.argv[2]).types()
    if not released:
        sys.exit("The released API has no generated code, so nothing was compared.")

    faults = []
    for path, old in sorted(released.items()):
        new = current.get(path, "gone")
        if new != old:
            faults.append(f"generated::{path}\n    was {old}\n    is  {new}")
    if faults:
        sys.exit("\n".join(faults))
    print(f"All {len(released)} released parts of the generated code keep their types.")


main()
