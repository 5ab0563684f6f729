import json
import time

import numpy as np

ADVICE = ("advise", "barents", "--cmax", 0.1513, "--chalf", 0.01072)


def finished(process):
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return json.loads(out)


def assert_same_advice(found, expected):
    assert found["tac_kt"] == expected["tac_kt"]
    for own, other in zip(found["scenarios"], expected["scenarios"], strict=True):
        assert own["risk"] == other["risk"]
        np.testing.assert_allclose(own["ssb_q05_kt"], other["ssb_q05_kt"], rtol=1e-9)


def wait_for_progress(folder, process):
    """Returns once the process has saved a job's state."""
    deadline = time.monotonic() + 300
    while not any(folder.glob("*.npz")):
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()
        time.sleep(0.01)
