"""The manual's examples run, its commands exist, and its links lead somewhere.

The blocks of a page run from top to bottom, in one scratch folder and one namespace:

- a block whose first line is `# name.ext` is saved as that file;
- a `python` block is executed;
- on a walk-through, each `twin` command of a `console` block is run, and must exit with 0.

A walk-through is a page such as docs/your-building.md that has a file tests/manual/your_building.py. There, `prepare()`
writes the inputs that a reader would bring, and `check(printed)` judges the results, given what each command printed.

Comments directly above a block, which readers do not see, keep the tests quick:

    <!-- test: skip -->                  the block is not run
    <!-- test: skip "--kind paper" -->   its lines with these words are not run
    <!-- test: replace "8w" "3d" -->     it is run with the second words in place of the first
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from twin.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^((?:<!-- test: [^\n]*-->\n+)*)```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """The marks, the language and the text of each block."""
    return FENCED.findall(page.read_text(encoding="utf-8"))


def pages_with(language):
    return [page for page in PAGES if any(block[1] == language for block in blocks(page))]


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def fixture_of(page):
    return ROOT / "tests" / "manual" / f"{name_of(page).replace('-', '_')}.py"


def as_tested(marks, text):
    for mark in re.findall(r"<!-- test: (.*)-->", marks):
        match shlex.split(mark):
            case ["skip"]:
                return ""
            case ["skip", words] if words in text:
                text = "".join(line for line in text.splitlines(keepends=True) if words not in line)
            case ["replace", old, new] if old in text:
                text = text.replace(old, new)
            case _:
                pytest.fail(f"the mark `{mark.strip()}` is unknown, or its words are not in the block")
    return text


def commands(text):
    """The arguments of each `twin` command. Other lines are other programs' commands, or output."""
    lines = (line.removeprefix("$ ") for line in text.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("twin ")]


def expanded(word):
    return sorted(map(str, Path().glob(word))) if "*" in word else [word]


@pytest.mark.parametrize(
    "page", sorted({*pages_with("python"), *(page for page in PAGES if fixture_of(page).exists())}), ids=name_of
)
def test_the_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    fixture = runpy.run_path(str(fixture_of(page))) if fixture_of(page).exists() else {}
    if "prepare" in fixture:
        fixture["prepare"]()
    namespace, printed = {"__name__": "example"}, {}
    for number, (marks, language, shown) in enumerate(blocks(page), 1):
        text = as_tested(marks, shown)
        if name := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(name[1]).write_text(text, encoding="utf-8")
        if language == "python":
            exec(compile(text, f"{page.name}, block {number}", "exec"), namespace)
        if language == "console" and fixture:
            for words in commands(text):
                line = " ".join(["twin", *words])
                code, output, errors = cli(*(argument for word in words for argument in expanded(word)))
                assert not code, f"{line}\n{output}\n{errors}"
                printed[line] = output + errors
    if "check" in fixture:
        fixture["check"](printed)


@pytest.mark.parametrize("page", pages_with("console"), ids=name_of)
def test_the_commands_take_the_arguments_shown(page):
    for arguments in (words for _, language, text in blocks(page) if language == "console" for words in commands(text)):
        if not arguments[0].startswith("-"):
            command = get_command(app)
            while hasattr(command, "commands"):
                command = command.commands[arguments.pop(0)]
            command.make_context("twin", arguments)  # raises on an unknown flag or a missing argument


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))
