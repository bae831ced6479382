import os
import shutil
import subprocess
from contextlib import ExitStack, closing

import pytest

from tests.docker.base import base_image
from tests.docker.compose import Project, run
from tieline.deploy.image import image_context
from tieline_protocol.storage.disk import create_files


@pytest.fixture(scope="session")
def base():
    if (
        not shutil.which("docker")
        or subprocess.run(["docker", "info"], capture_output=True).returncode
    ):
        pytest.exit("These tests need a running Docker engine.", returncode=1)
    return base_image()


@pytest.fixture(scope="session")
def deployed_image(base, tmp_path_factory):
    """Keeps the layers of `tieline deploy`'s image, so that the tests build them only once."""
    context, tag = tmp_path_factory.mktemp("image") / "image", f"tieline-test:{os.getpid()}"
    create_files({context / name: content for name, content in image_context().items()})
    run("docker", "build", f"--build-arg=BASE_IMAGE={base}", "--tag", tag, context)
    yield
    run("docker", "rmi", tag)


@pytest.fixture
def project(base):
    """Makes compose projects, and removes all that they made."""
    with ExitStack() as stack:
        yield lambda folder, **settings: stack.enter_context(
            closing(Project(folder, BASE_IMAGE=base, **settings))
        )
