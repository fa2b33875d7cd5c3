"""At a release: `python -m tests.promises.record NAME FOLDER`, where FOLDER is new.

Writes the interface and a small store to released/NAME. The store records FOLDER's path.
"""

import json
import shutil
import sys
from pathlib import Path

from tests.promises import interface


def main(name, folder):
    target = Path(__file__).parent / "released" / name
    folder.mkdir()
    target.mkdir()
    interface.write_campus(folder)
    parts = {part: sorted(describe(folder)) for part, describe in interface.PARTS.items()}
    for file, document in (("interface", parts), ("stored", interface.stored(folder))):
        (target / f"{file}.json").write_text(json.dumps(document, indent=0) + "\n")
    interface.run(folder, "backup --state state --out copy")
    shutil.copy(folder / "copy" / "cefctl.db", target)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).absolute())
