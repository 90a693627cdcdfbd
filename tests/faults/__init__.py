import os

import pytest

IS_FULL = os.environ.get("TEST_FAULTS") == "all"
slow = pytest.mark.skipif(not IS_FULL, reason="set TEST_FAULTS=all to run it")
