"""python -m benchmarks.daemon [throughput] [restart] [match] [plants] [memory] [--keep DIR]"""

import argparse
import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.daemon import match, memory, restart, throughput

MEASURES: dict[str, Callable[[Path], dict[str, Any]]] = {
    "throughput": throughput.measure,
    "restart": restart.measure,
    "match": match.measure,
    "plants": match.measure_plants,
    "memory": memory.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(MEASURES)}; by default all")
    parser.add_argument("--keep", type=Path, help="a folder to leave the files in")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MEASURES):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.names or MEASURES:
            folder = (arguments.keep or Path(scratch)).absolute() / name
            folder.mkdir(parents=True)
            print(json.dumps({name: MEASURES[name](folder)}, indent=2), flush=True)


if __name__ == "__main__":
    main()
