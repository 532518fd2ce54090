"""The figures of docs/performance.md: python -m tests.benchmarks, or with the names of some of its parts."""

import sys

from tests.benchmarks import kernels, live_sheet, scaling, six_factors, speed, ticks

if __name__ == "__main__":
    for module in (speed, scaling, kernels, live_sheet, six_factors, ticks):
        if module.__name__.rpartition(".")[2] in sys.argv[1:] or not sys.argv[1:]:
            module.main()
            print()
