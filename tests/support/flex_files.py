"""Files for the tests of the flexibility estimates."""

from functools import cache

from sim.campus.flexibility_files import flexibility_examples

# Reductions in kW and their hours, from Table 1 of the device shifting study.
PUBLISHED_DEVICES = [
    *[(50, 0), (40, 1), (19, 1), (30, 1.5), (15, 1.5), (40, 1.5)],
    *[(35, 3), (10, 3), (45, 3), (60, 3), (30, 3)],
]
PUBLISHED_INVENTORY = "name,reduction_kw,hours\n" + "".join(
    f"Group {number},{kw},{hours}\n" for number, (kw, hours) in enumerate(PUBLISHED_DEVICES)
)

examples = cache(flexibility_examples)


def write_examples(folder):
    for name, text in examples().files.items():
        (folder / name).write_text(text)
    return folder


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def assert_refused(outcome, *words):
    assert (outcome.code, outcome.out) == (2, "")
    for word in words:
        assert word in outcome.err
