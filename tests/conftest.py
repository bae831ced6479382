import os

# The matrices are small, so a second thread only spins on the core that another test needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.support.deployments"]
