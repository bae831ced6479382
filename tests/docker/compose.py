"""A compose project, driven by `docker compose` or the older `docker-compose`."""

import json
import os
import secrets
import subprocess
from functools import cache

from tests.support.parties import until

# Only a hang takes this long, even with an image to build.
HANG_SECONDS = 900


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_SECONDS, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def compose_command():
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    return ("docker-compose",) if plugin.returncode else ("docker", "compose")


class Project:
    def __init__(self, folder, **settings):
        self.folder, self.name = folder, f"tieline-test-{secrets.token_hex(4)}"
        self._environment = os.environ | settings
        if os.geteuid():  # so that the test can remove the results
            self._environment["TIELINE_USER"] = f"{os.geteuid()}:{os.getegid()}"

    def __call__(self, *arguments):
        command = (*compose_command(), "--project-name", self.name, *arguments)
        return run(*command, cwd=self.folder, env=self._environment)

    def override(self, **content):
        (self.folder / "docker-compose.override.yml").write_text(json.dumps(content))

    def container(self, service):
        labels = {"project": self.name, "service": service, "oneoff": "False"}
        filters = [f"--filter=label=com.docker.compose.{k}={v}" for k, v in labels.items()]
        return run("docker", "ps", "--all", "--quiet", *filters).strip()

    def inspect(self, service):
        return json.loads(run("docker", "inspect", self.container(service)))[0]

    def is_healthy(self, service):
        return self.inspect(service)["State"]["Health"]["Status"] == "healthy"

    def log(self, service):
        command = ["docker", "logs", self.container(service)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr

    def wait_for(self, service, text):
        until(lambda: text in self.log(service), f"{text!r} from {service}", pause=0.3)

    def exit_codes(self, *services):
        return [int(run("docker", "wait", self.container(each))) for each in services]

    def close(self):
        self("--profile=keys", "down", "--volumes", "--rmi=local", "--timeout=1")
