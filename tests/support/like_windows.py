"""Start-up code that takes from a Python process what Windows lacks. It is no test on Windows."""

import os
import signal
import stat
import subprocess
import sys
import warnings

import zmq

for module in ("fcntl", "resource"):
    sys.modules[module] = None
del os.fork, os.geteuid, os.getegid, os.chown, signal.SIGHUP
warnings.filterwarnings("error", category=EncodingWarning, module="tieline")
warnings.filterwarnings("ignore", "only soft file lock")

_open, _start, _register, _kill = os.open, subprocess.Popen.__init__, zmq.Poller.register, 9
del signal.SIGKILL


def open_no_folder(path, *arguments, **keys):
    if os.path.isdir(path):  # noqa: PTH112
        raise PermissionError(13, "Permission denied", path)
    return _open(path, *arguments, **keys)


def start_without_descriptors(self, *arguments, pass_fds=(), **keys):
    assert not pass_fds, "pass_fds not supported on Windows."
    _start(self, *arguments, **keys)


def register_only_sockets(self, source, *arguments):
    assert not isinstance(source, int) or stat.S_ISSOCK(os.fstat(source).st_mode), "not a socket"
    _register(self, source, *arguments)


os.open = open_no_folder
subprocess.Popen.__init__ = start_without_descriptors
subprocess.Popen.kill = lambda self: self.send_signal(_kill)
zmq.Poller.register = register_only_sockets
