"""Tests the manual against the program: `docs_test.py BINARY [PAGE...]`.

Every relative link and anchor must resolve, and every `auth5g` command must use only subcommands and
flags that `--help` lists. The `console` blocks of a page are run in order, in one empty folder:

- A line that starts with `$ ` is a command, and must exit with 0. To show another status, end the
  command with `; echo "exit status $?"`.
- The lines after it are its whole output, in which `…` stands for any text. If there are no such
  lines, the output is not compared.
- `auth5g serve` stays in the background, until the page ends or starts another. Only its standard
  output is compared, as its log goes to standard error.
- The ports in `ADDRESSES` are replaced by free ones, so give `auth5g ue` its `--target`.
- `<!-- file: NAME -->` on the line before any block saves that block as a file.
- `<!-- not run: REASON -->` on the line before a `console` block skips it.
"""

from __future__ import annotations

import functools
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DEFAULT_ADDRESS = "127.0.0.1:7777"
ADDRESSES = [DEFAULT_ADDRESS, "127.0.0.1:7778", "127.0.0.1:9090"]
TIMEOUT_SECONDS = 60

BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

# `auth5g` where a shell takes it as a command, and its arguments.
INVOCATION = re.compile(
    r"(?:^|[;|&(]) *(?:\w+=\S+ +|sudo +(?:-u \S+ +)?)*(?:[\w./]*/)?auth5g +([^;|&()<>#\n]*)",
    re.MULTILINE,
)


class Fault(Exception):
    """An example did not do what its page shows."""


@dataclass
class Block:
    comment: str
    language: str
    text: str


def blocks(page: Path) -> list[Block]:
    return [Block(*found) for found in BLOCK.findall(page.read_text(encoding="utf-8"))]


def prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def transcript(block: Block) -> Iterator[tuple[str, str]]:
    """Each command of a `console` block, with the output that is shown for it."""
    for entry in re.split(r"(?m)^\$ ", block.text)[1:]:
        command, output = re.split(r"(?<!\\)\n", entry, maxsplit=1)
        yield command, output


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub and GitLab give to the headings of a page."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def check_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" in link:
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists():
            yield f"the link {link} leads to no file"
        elif anchor and anchor not in anchors(target):
            yield f"the link {link} leads to no heading"


@dataclass
class Help:
    subcommands: list[str]
    flags: list[str]
    flags_with_values: list[str]


@functools.cache
def help_of(binary: Path, subcommands: tuple[str, ...]) -> Help:
    text = subprocess.check_output([binary, *subcommands, "--help"], encoding="utf-8")
    listed = text.partition("\nCommands:\n")[2].partition("\n\n")[0]
    flags = re.findall(r"(?m)^ {2,6}(?:(-\w), )?(--[\w-]+)( <)?", text)
    return Help(
        subcommands=re.findall(r"(?m)^  (\S+)", listed),
        flags=[name for short, long, _ in flags for name in (short, long)],
        flags_with_values=[name for short, long, value in flags if value for name in (short, long)],
    )


def unknown_word(binary: Path, arguments: str) -> str | None:
    """The first subcommand or flag that the program does not know."""
    subcommands: tuple[str, ...] = ()
    words = iter(arguments.split())
    for word in words:
        known = help_of(binary, subcommands)
        if word in known.flags_with_values:
            next(words, None)
        elif word.startswith("-") and word != "-":
            if word.partition("=")[0] not in known.flags:
                return word
        elif word in known.subcommands:
            subcommands += (word,)
        elif known.subcommands:
            return word
    return None


def check_commands(page: Path, binary: Path) -> Iterator[str]:
    scripts = re.findall(r"`(auth5g [^`]+)`", prose(page).replace("\n", " "))
    for block in blocks(page):
        if block.language == "sh":
            scripts.append(block.text)
        elif block.language == "console":
            scripts += [command for command, _ in transcript(block)]

    for script in scripts:
        # Quoted text becomes one word, unless it has a command inside.
        script = re.sub(r"""'[^'\n]*'|"[^"(\n]*\"""", "TEXT", script.replace("\\\n", " "))
        for arguments in INVOCATION.findall(script):
            if word := unknown_word(binary, arguments):
                yield f"--help does not list {word}, in: auth5g {arguments.strip()}"


def matches(shown: str, output: str) -> bool:
    def trimmed(text: str) -> str:
        return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())

    pattern = ".*".join(re.escape(part) for part in trimmed(shown).split("…"))
    return re.fullmatch(pattern, trimmed(output), re.DOTALL) is not None


def free_addresses() -> Iterator[str]:
    """These ports lie below those that the system hands out, so they stay free until they are used."""
    for port in range(21000, 22000):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        yield f"127.0.0.1:{port}"


class Terminal:
    """Runs the examples of one page, in a folder that is also the user's home."""

    def __init__(self, binary: Path, home: Path) -> None:
        self.home = home
        self.server: subprocess.Popen[bytes] | None = None
        self.addresses = dict(zip(ADDRESSES, free_addresses()))
        (home / "bin").mkdir()
        (home / "bin/auth5g").symlink_to(binary)
        self.environment = {
            "HOME": str(home),
            "PATH": f"{home / 'bin'}:{os.environ['PATH']}",
            "TMPDIR": str(home),
        }

    def with_free_ports(self, text: str) -> str:
        for shown, free in self.addresses.items():
            text = text.replace(shown, free)
        return text

    def follow(self, block: Block) -> None:
        if block.comment.startswith("file: "):
            file = self.home / block.comment.removeprefix("file: ")
            file.write_text(self.with_free_ports(block.text), encoding="utf-8")
        if block.language != "console" or block.comment.startswith("not run: "):
            return
        for command, shown in transcript(block):
            if command.startswith("auth5g serve"):
                if "--listen" not in command:
                    command = command.replace("serve", f"serve --listen {DEFAULT_ADDRESS}", 1)
                self.start_server(self.with_free_ports(command), self.with_free_ports(shown))
            else:
                self.run(self.with_free_ports(command), self.with_free_ports(shown))

    def run(self, command: str, shown: str) -> None:
        result = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.home,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        if result.returncode != 0:
            raise Fault(f"`{command}` exited with {result.returncode}:\n{result.stdout}")
        if shown.strip() and not matches(shown, result.stdout):
            raise Fault(f"`{command}` should print:\n{shown}It printed:\n{result.stdout}")

    def start_server(self, command: str, shown: str) -> None:
        self.stop_server()
        output = self.home / "server.out"
        log = self.home / "server.log"
        with output.open("w") as stdout, log.open("w") as stderr:
            self.server = subprocess.Popen(
                ["bash", "-c", f"exec {command}"],
                cwd=self.home,
                env=self.environment,
                stdout=stdout,
                stderr=stderr,
            )

        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not (printed := output.read_text(encoding="utf-8")):
            if self.server.poll() is not None or time.monotonic() > deadline:
                raise Fault(f"`{command}` did not start:\n{log.read_text(encoding='utf-8')}")
            time.sleep(0.05)
        if shown.strip() and not matches(shown, printed):
            raise Fault(f"`{command}` should print:\n{shown}It printed:\n{printed}")

    def stop_server(self) -> None:
        if self.server:
            self.server.terminate()
            self.server.wait(TIMEOUT_SECONDS)
            self.server = None


def check_examples(page: Path, binary: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as home:
        terminal = Terminal(binary, Path(home))
        try:
            for block in blocks(page):
                terminal.follow(block)
        except (Fault, subprocess.TimeoutExpired) as fault:
            yield str(fault)
        finally:
            terminal.stop_server()


def main() -> None:
    binary = Path(sys.argv[1]).resolve()
    pages = [Path(name) for name in sys.argv[2:]]
    pages = pages or sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

    faults = []
    for page in pages:
        found = [*check_links(page), *check_commands(page, binary), *check_examples(page, binary)]
        faults += [f"{os.path.relpath(page)}: {fault}" for fault in found]
    if faults:
        sys.exit("\n".join(faults))
    print(f"The links, commands and examples of {len(pages)} pages are right.")


main()
