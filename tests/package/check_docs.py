"""Checks the manual against the tree.

    check_docs.py links [TREE]     every relative link leads to a file in the checkout, or in that installed manual,
                                   and every anchor to a heading in it
    check_docs.py messages         every message that docs/troubleshooting.md quotes is in the source
    check_docs.py tutorial BUILD   the commands of docs/tutorial.md run, and print what the page shows
"""
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable, Iterator

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def without_fences(page: Path) -> str:
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page: Path) -> set[str]:
    """GitHub's rule: lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", without_fences(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(tree: str = str(ROOT)) -> Iterator[str]:
    root = Path(tree).resolve()
    pages = [root / "README.md", root / "CONTRIBUTING.md", root / "CHANGELOG.md", *sorted(root.glob("docs/*.md"))]
    in_readme = set()
    for page in pages:
        for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", without_fences(page)):
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            if not target.is_relative_to(root):
                yield f"{page.name}: {link}: this leads out of the manual"
            elif not target.exists():
                yield f"{page.name}: {link}: there is no such file"
            elif anchor and anchor not in anchors(target):
                yield f"{page.name}: {link}: there is no such heading"
            if page == pages[0]:
                in_readme.add(target)
    yield from (f"README.md has no link to {page.name}" for page in pages[1:] if page not in in_readme)


def messages() -> Iterator[str]:
    """A message is in double quotes at the start of a table's row, with an ellipsis for each part left out."""
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("src/**/*.c"))
    literals = re.findall(r'"(?:[^"\\\n]|\\.)*"', re.sub(r'"\s+(?:PetscInt_FMT\s+)?"', "", source))
    quoted = re.findall(r'^\| "(.*?)" \|', without_fences(ROOT / "docs/troubleshooting.md"), re.MULTILINE)
    if not quoted:
        yield "troubleshooting.md quotes no message"
    for message in quoted:
        pattern = re.compile(".*".join(re.escape(part.strip()) for part in message.split("…")))
        if not any(pattern.search(literal) for literal in literals):
            yield f"No message in src/ reads: {message}"


def masked(line: str) -> str:
    """Hides what depends on the machine: the decimal numbers and the instruction set. Integers remain."""
    return re.sub(r"\d+\.\d+(e[-+]\d+)?|\w+(?= kernels)", "#", " ".join(line.split()))


def tutorial(build: str) -> Iterator[str]:
    """Runs the sh blocks in one shell. Each line of a text block must begin a line that the block before it prints."""
    fences = FENCE.findall((ROOT / "docs/tutorial.md").read_text("utf-8"))
    script = "".join(f"echo '<block>'\n{body}" for language, body in fences if language == "sh")
    with tempfile.TemporaryDirectory() as checkout:
        Path(checkout, "build").mkdir()
        Path(checkout, "build/libterrace.so").symlink_to(Path(build, "libterrace.so").resolve())
        run = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], cwd=checkout, stdin=subprocess.DEVNULL,
                             stdout=subprocess.PIPE, text=True)
    print(run.stdout)
    if run.returncode or not script:
        yield "The tutorial's commands failed"
        return
    outputs = iter(run.stdout.split("<block>\n")[1:])
    printed: list[str] = []
    for language, body in fences:
        if language == "sh":
            printed = [masked(line) + " " for line in next(outputs).splitlines()]
        elif language == "text":
            for shown in body.splitlines():
                if not any(line.startswith(masked(shown) + " ") for line in printed):
                    yield f"The tutorial shows a line that was not printed: {shown}"


def main() -> None:
    checks: dict[str, Callable[..., Iterator[str]]] = {"links": links, "messages": messages, "tutorial": tutorial}
    sys.exit("\n".join(checks[sys.argv[1]](*sys.argv[2:])) or None)


if __name__ == "__main__":
    main()
