import os
import subprocess
import sys

import pytest


@pytest.fixture
def start():
    """Starts Python in a new process, which is killed if it outlives the test."""
    started = []

    def start(*arguments, **variables):
        direct = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        started.append(
            subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                env=direct | variables,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
