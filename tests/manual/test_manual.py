"""The commands, outputs and links of the manual.

Every `sh` and `python` block of the pages in `RUN` is run, in order and in one folder, unless it begins with `# Needs`.
A `text` block directly after it is its output, in which a line `...` stands for any lines.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = Path(os.environ.get("CALLSTATE_PROGRAM", ROOT / "target/debug/callstate"))
RUN = ["README.md", "docs/guide.md", "docs/recipes.md", "docs/pipelines.md"]
PAGES = sorted(str(path.relative_to(ROOT)) for glob in ["*.md", "docs/**/*.md"] for path in ROOT.glob(glob))
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", RUN)
def test_each_block_runs_and_prints_what_is_shown(page, tmp_path):
    (tmp_path / "captures").symlink_to(ROOT / "captures")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/callstate").symlink_to(PROGRAM)
    environment = os.environ | {
        "PATH": os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(ROOT / "ffi/python"),
        "CALLSTATE_PROGRAM": str(PROGRAM),
        "XDG_STATE_HOME": str(tmp_path),
    }
    blocks = [block for block in BLOCK.findall((ROOT / page).read_text()) if not block[1].startswith("# Needs")]
    assert any(shown for _, _, shown in blocks)
    for language, script, shown in blocks:
        shell = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*shell, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, script + done.stderr
        pattern = "".join("(.*\n)*?" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())
        assert not shown or re.fullmatch(pattern, done.stdout), script + done.stdout


def test_every_example_has_a_real_command_and_real_flags():
    examples = re.compile(r"(?:^ *(?:\$ )?|\| |`)callstate ([a-z]+(?: (?:un)?install)?) ([^`|>#\n]*)", re.MULTILINE)
    code = re.compile(r"^```.*?^```|^    [^\n]*|`[^`\n]+`", re.DOTALL | re.MULTILINE)
    used = {}
    for page in PAGES:
        for command, words in examples.findall("\n".join(code.findall((ROOT / page).read_text()))):
            used.setdefault(command, set()).update(word for word in shlex.split(words) if re.match("--?[a-z]", word))
    assert len(used) > 10
    for command, flags in used.items():
        usage = subprocess.run([PROGRAM, "help", *command.split()], capture_output=True, text=True, check=True).stdout
        assert flags <= set(re.findall(r"--?[a-z][\w-]*", usage)), command


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], name


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES if page.count("/") == 1 and f"]({page})" not in readme] == []
