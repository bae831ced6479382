"""The root compose file, as a new user runs it."""

import shutil

from tests.docker.base import ROOT
from tests.docker.compose import run
from tests.support.outcome import assert_sound, statuses

PARTIES = ("coordinator", "agent-a", "agent-b")


def test_compose_up_runs_case_2_with_nothing_prepared(project, tmp_path):
    def unwanted(folder, names):
        """Packages are named `results` too."""
        made = ("results", "compose-results") if folder == str(ROOT) else ()
        return shutil.ignore_patterns(".git", ".venv*", ".*_cache", *made)(folder, names)

    checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=unwanted)
    compose = project(checkout)
    compose("up")

    assert compose.exit_codes("setup", *PARTIES) == [0, 0, 0, 0], compose("logs")
    results = checkout / "compose-results"
    assert statuses(results) == {"A": "agreed", "B": "agreed"}
    assert_sound(checkout / "configs" / "paper-case-2", results)
    for party, own in zip(PARTIES, ("coordinator", "A", "B"), strict=True):
        container = compose.inspect(party)
        assert int(container["Config"]["User"].partition(":")[0]) != 0
        assert "--keys=/keys" in container["Args"]
        search = ["/", "-xdev", "-name", "microgrid.yaml", "-print"]
        assert not run(
            "docker", "run", "--rm", "-u0", "--entrypoint=find", container["Image"], *search
        )
        seen = compose(
            "run", "--rm", "--no-deps", "-T", "--entrypoint=ls", party, "/keys", "/study"
        )
        names = set(seen.split())
        assert {name for name in names if name.endswith(".secret")} == {f"{own}.secret"}
        assert names & {"A", "B"} == {own} & {"A", "B"}

    compose("up")
    assert compose.exit_codes(*PARTIES) == [0, 0, 0]
    assert "had already ended" in compose.log("agent-a")
