"""From `./run` to its announcement, after the first time."""

import sys
import time

from tests.benchmarks.measuring import medians, verdict
from tests.installation.running import Installation


def main(runs=3):
    with Installation() as product:
        product.start().stop()

        def measure():
            started = time.perf_counter()
            product.start()
            seconds = time.perf_counter() - started
            product.stop()
            return {"seconds": seconds}

        return verdict("Seconds until ready", medians(runs, measure)["seconds"], most=10)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
