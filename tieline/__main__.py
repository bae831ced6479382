"""`tieline` and `python -m tieline`: settings for the whole process, made before any import."""

import gc
import os
import signal
import sys

from tieline.launch.supervised import ONE_THREAD, TEMPLATE_FLAG

# At Python's default of 700 allocations, collecting garbage takes a fifth of the start-up.
COLLECT_AFTER = 100_000


def main() -> None:
    gc.set_threshold(COLLECT_AFTER)
    os.environ.update(ONE_THREAD)
    try:
        from tieline import cli
    except KeyboardInterrupt:  # the commands' own handlers are not yet in place
        print("Interrupted.", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    if sys.argv[1:2] == [TEMPLATE_FLAG]:
        from tieline.launch.template import serve

        cli.command()
        sys.argv[1:] = serve(int(sys.argv[2]))
    cli.main()


if __name__ == "__main__":
    main()
