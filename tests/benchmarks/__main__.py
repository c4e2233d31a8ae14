"""`make bench`, or `make bench ONLY="drain scale"`. Each benchmark prints its own figures."""

import os
import platform
import sys
from importlib import import_module

BENCHMARKS = ("when", "plain", "drain", "scale", "pacing", "rates", "neighbours", "footprint")


def main():
    chosen = sys.argv[1:] or BENCHMARKS
    if unknown := set(chosen) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {min(unknown)}. There are: {', '.join(BENCHMARKS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n== {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").main()


if __name__ == "__main__":
    main()
