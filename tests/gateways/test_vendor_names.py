"""A vendor is added in one package, and the rest learns of it from the catalogue."""

from pathlib import Path

from payment_plans.gateways.catalogue import VENDORS

ROOT = Path(__file__).parents[2]
GATEWAYS = ROOT / "layers/core/payment_plans/gateways"


def test_no_source_outside_the_gateways_names_a_vendor():
    folders = (ROOT / "layers/core/payment_plans", ROOT / "functions", ROOT / "cli")
    files = [file for folder in folders for file in folder.rglob("*.*") if file.suffix != ".pyc"]
    naming = {
        file
        for file in (*files, ROOT / "template.yaml")
        if any(name.encode() in file.read_bytes().lower() for name in VENDORS)
    }
    assert GATEWAYS / "catalogue.py" in naming
    assert [file for file in naming if not file.is_relative_to(GATEWAYS)] == []
