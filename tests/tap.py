# SPDX-License-Identifier: GPL-2.0
"""usage: tap.py DIRECTORY [NAME]...

TAP for tests in Python. As a program, it runs the unittest files test_*.py in
DIRECTORY, or those whose names are given.
"""

import sys
import unittest
from pathlib import Path

results = []


def report(name, passed, details):
    results.append(passed)
    if not passed:
        print(*(f"# {line}" for line in details.splitlines()), sep="\n")
    print("ok" if passed else "not ok", len(results), name, flush=True)


def finish():
    """Returns the exit status."""
    print(f"1..{len(results)}")
    return not (results and all(results))


def cases(suite):
    for item in suite:
        yield from cases(item) if isinstance(item, unittest.TestSuite) else [item]


def main(directory, *names):
    sys.path.insert(0, directory)
    names = names or sorted(path.stem for path in Path(directory).glob("test_*.py"))
    for test in cases(unittest.defaultTestLoader.loadTestsFromNames(names)):
        result = unittest.TestResult()
        test.run(result)
        faults = result.errors + result.failures + result.skipped
        report(test.id(), result.wasSuccessful() and not result.skipped,
               "\n".join(f"{part}\n{text}" for part, text in faults))
    return finish()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
