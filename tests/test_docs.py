"""The manual's examples run, its commands exist, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from twin.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return FENCED.findall(page.read_text(encoding="utf-8"))


def pages_with(language):
    return [pytest.param(page, id=page.stem) for page in PAGES if language in dict(blocks(page))]


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page's examples share a namespace and a folder. One that starts with `# name.ext` is that file."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for number, (language, text) in enumerate(blocks(page), 1):
        if name := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(name[1]).write_text(text, encoding="utf-8")
        if language == "python":
            exec(compile(text, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.parametrize("page", pages_with("console"))
def test_the_commands_take_the_arguments_shown(page):
    lines = [line for language, text in blocks(page) if language == "console" for line in text.splitlines()]
    for words in (shlex.split(line.removeprefix("$ "), comments=True) for line in lines if "twin " in line):
        if words[:1] == ["twin"] and not words[1].startswith("-"):
            command, arguments = get_command(app), words[1:]
            while hasattr(command, "commands"):
                command = command.commands[arguments.pop(0)]
            command.make_context("twin", arguments)  # raises on an unknown flag or a missing argument


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))
