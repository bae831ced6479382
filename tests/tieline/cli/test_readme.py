"""The README's commands run as they stand, and the manual's links lead somewhere."""

import re
import subprocess

import pytest

from tests.support import ROOT
from tests.support.commands import shell_environment

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[bcp]*/**/README.md")]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_from_a_new_study_to_its_bills_and_playbooks(tmp_path):
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGES[0].read_text(), re.DOTALL))
    env = shell_environment()
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"If the utility fails at 18:00" in done.stdout
    assert (tmp_path / "monday/report.html").is_file()
    assert (tmp_path / "trial/bills/2026-06/home/statement.csv").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), (path, anchor)
