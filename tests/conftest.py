import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and so would the commands that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def samples():
    """The folder of public sample files, which are not ours to ship."""
    folder = os.environ.get("FAILOVERLAB_SAMPLES")
    if not folder:
        pytest.skip("FAILOVERLAB_SAMPLES does not name the folder of public sample files")
    return Path(folder)
