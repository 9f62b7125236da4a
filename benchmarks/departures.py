"""The time for n lags of MMPP(2)/D/1's departures: python -m benchmarks.departures"""

import time

from tests.support.models import BURSTS, analyse, fixed

if __name__ == "__main__":
    for lags in (10, 1_000, 2_000, 4_000, 8_000):
        start = time.process_time()
        analyse("departures", {"arrivals": BURSTS, "service": fixed(0.8), "lags": lags})
        if lags > 10:
            print(f"{lags:6} lags {time.process_time() - start:7.2f} s")
