"""The live compose file: healthy parties that agree, and one that is started again."""

import json
import urllib.request

from tests.docker.compose import run
from tests.support import studies
from tests.support.parties import free_port, until
from tieline.deploy.write import write_deployment
from tieline_protocol.transport.address import Address

PARTIES = ("coordinator", "agent-a", "agent-b")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def test_live_containers_agree_turn_healthy_and_restart(deployed_image, project, tmp_path):
    out, port = tmp_path / "deployment", free_port()
    write_deployment(studies.pair(tmp_path / "study"), out, Address("coordinator", 5555))
    text = (out / "docker-compose.live.yml").read_text()
    text = text.replace(":8081:", f":{port}:").replace(":8082:", f":{free_port()}:")
    (out / "docker-compose.yml").write_text(text)
    compose = project(out)
    compose("up", "--detach")

    def status():
        token = compose("exec", "-T", "agent-a", "cat", "/results/A/http.token").strip()
        url, headers = f"http://127.0.0.1:{port}/v1/setpoints", {"Authorization": f"Bearer {token}"}
        with _DIRECT.open(urllib.request.Request(url, headers=headers), timeout=30) as answer:
            return json.load(answer)["status"]

    def are_healthy():
        return all(map(compose.is_healthy, PARTIES))

    until(are_healthy, "the health checks", pause=1)
    until(lambda: status() == "agreed", "an agreement", pause=1)
    # The party is the container's first process, and ends by itself on this signal.
    stop = "import os, signal; os.kill(1, signal.SIGTERM)"
    run("docker", "exec", "--detach", compose.container("agent-a"), "python3", "-c", stop)
    until(lambda: compose.inspect("agent-a")["RestartCount"], "the restart", pause=1)
    until(are_healthy, "the health checks", pause=1)
    assert status() == "agreed"
    compose("stop")
    assert compose.exit_codes(*PARTIES) == [0, 0, 0]
