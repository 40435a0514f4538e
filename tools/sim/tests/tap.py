# SPDX-License-Identifier: GPL-2.0
"""Run the test_*.py files here, or those whose names are given, and print TAP."""

import sys
import unittest
from pathlib import Path


def cases(suite):
    for item in suite:
        yield from cases(item) if isinstance(item, unittest.TestSuite) else [item]


def main():
    names = sys.argv[1:] or sorted(path.stem for path in Path(__file__).parent.glob("test_*.py"))
    tests = list(cases(unittest.defaultTestLoader.loadTestsFromNames(names)))
    print(f"1..{len(tests)}")
    failed = False
    for number, test in enumerate(tests, 1):
        result = unittest.TestResult()
        test.run(result)
        for part, text in result.errors + result.failures + result.skipped:
            print(*(f"# {line}" for line in f"{part}\n{text}".splitlines()), sep="\n")
        passed = result.wasSuccessful() and not result.skipped
        failed |= not passed
        print("ok" if passed else "not ok", number, test.id(), flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main())
