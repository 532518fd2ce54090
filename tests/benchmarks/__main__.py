"""The tables of docs/performance.md: python -m tests.benchmarks. With names, it runs those parts in their place."""

import sys
import warnings

from tests.benchmarks import bond_tables, kernels, live_sheet, scaling, six_factors, speed, ticks
from xlmbs import XlmbsWarning

USUAL = {"bond_tables": bond_tables, "live_sheet": live_sheet, "speed": speed}
PARTS = USUAL | {"six_factors": six_factors, "scaling": scaling, "ticks": ticks, "kernels": kernels}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"The parts are {', '.join(PARTS)}.")
    warnings.simplefilter("ignore", XlmbsWarning)
    for name in sys.argv[1:] or USUAL:
        PARTS[name].main()
        print()
