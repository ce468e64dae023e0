"""Reads the tables of tests/reference. docs/validation.md says where their numbers come from."""

import csv

from tests.kit import ROOT


def reference_rows(name):
    return list(csv.DictReader((ROOT / "tests" / "reference" / f"{name}.csv").read_text().splitlines()))
