"""What the pages point to exists: pages, headings, files, commands, options and public names."""

import ast
import re
import tomllib

import pytest

from tests.manual.pages import PAGES, ROOT, anchors_of, blocks_of, examples_of, prose_of, text_of
from tests.manual.python_surface import documented_names
from tests.manual.surface import commands, options_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
_FORMATS = ("sounder recording", "sounder tuned model")
_PATH = re.compile(r"(?<![\w/.-])(?:tests|benchmarks|docs|sim|sounder|instruments|\.ci)/[\w/.*-]*[\w*]")


def links_of(page):
    return re.findall(r"\]\(([^)\s]+)\)", prose_of(page))


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for link in links_of(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if "://" not in link and (not target.is_file() or (anchor and anchor not in anchors_of(target))):
            broken.append(link)
    assert broken == []


@each_page
def test_files_of_the_project_that_are_named_exist(page):
    assert [path for path in _PATH.findall(text_of(page)) if not any(ROOT.glob(path))] == []


@each_page
def test_commands_and_options_in_the_prose_exist(page):
    everywhere = {"--debug", "--version", "--help"}
    wrong = []
    for span in re.findall(r"`([^`]+)`", prose_of(page)):
        first, *rest = span.removeprefix("sounder ").split() or [""]
        if first in commands() or first.startswith("--"):
            meant = [commands()[first]] if first in commands() else commands().values()
            known = everywhere.union(*map(options_of, meant))
            # `--rx-...` stands for a family of options.
            wrong += [flag for flag in re.findall(r"--[a-z][a-z-]*[a-z]\b(?!-)", span) if flag not in known]
        elif span.startswith("sounder ") and rest and span not in _FORMATS:
            wrong.append(span)
    assert wrong == []


@each_page
def test_examples_import_only_public_names(page):
    public = documented_names()
    trees = [ast.parse(one.text) for one in examples_of(page) if one.language == "python"]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.split(".")[0] in ("sounder", "instruments")]
    names = [(node.module, alias.name) for node in ours for alias in node.names]
    assert [(module, name) for module, name in names if name not in public.get(module, ())] == []


def test_the_readme_lists_every_page_and_every_image_is_shown():
    shown = {(page.parent / link.partition("#")[0]).resolve() for page in PAGES for link in links_of(page)}
    assert set((ROOT / "docs/images").iterdir()) - shown == set()
    assert {f"docs/{page.name}" for page in PAGES[1:]} - set(links_of(PAGES[0])) == set()


def test_every_command_has_an_example():
    examples = [one for page in PAGES for one in examples_of(page) if one.language == "sounder"]
    assert set(commands()) - {one.words[0] for one in examples} == set()


def test_the_install_commands_name_real_extras_and_targets():
    extras = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
    code = "".join(block.text for page in PAGES for block in blocks_of(page))
    asked = set(re.findall(r'"\.\[(\w+)\]"', "".join(map(text_of, PAGES))))
    assert {"gis", "cluster", "test"} <= asked <= set(extras)
    targets = set(re.findall(r"^(\w+):", text_of(ROOT / "Makefile"), re.MULTILINE))
    assert set(re.findall(r"^make (\w+)", code, re.MULTILINE)) == targets


def test_every_benchmark_is_in_the_index_of_figures():
    index = text_of(ROOT / "docs/figures.md")
    assert [path.name for path in (ROOT / "benchmarks").glob("*.py") if path.name not in index] == []


def test_the_architecture_has_the_floors_that_are_enforced():
    contracts = tomllib.loads(text_of(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"]
    floors = next(contract["layers"] for contract in contracts if contract["name"] == "Floors")
    rows = re.findall(r"^\| (`sounder/.*?) \|", text_of(ROOT / "docs/architecture.md"), re.MULTILINE)
    described = [set(re.findall(r"sounder/(\w+)", row)) for row in rows]
    assert described == [set(re.findall(r"\w+", floor)) for floor in floors]
