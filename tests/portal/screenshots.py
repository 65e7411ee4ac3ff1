"""Rewrites docs/images/. Given a folder, it writes every page of the tour there, at both widths."""

import sys
from pathlib import Path

import tests.conftest  # noqa: F401 - for its dummy AWS credentials
from payment_plans.log import logger
from tests.portal import chromium, tour

IMAGES = Path(__file__).parents[2] / "docs" / "images"
PUBLISHED = {
    "phone": (
        "payer-invitation",
        "payer-plan",
        "payer-recovery",
        "payer-receipt",
        "customer-plans",
        "customer-method",
    ),
    "desktop": ("console-overview", "console-plans", "console-plan", "console-new-plan"),
}


def main(folder=None):
    logger.setLevel("WARNING")
    if chromium.find() is None:
        sys.exit("Chromium is not on PATH.")
    for width, viewport in (("phone", chromium.PHONE), ("desktop", chromium.DESKTOP)):
        with tour.sample_sandbox() as sandbox, chromium.launched() as browser:
            page = browser.new_page(viewport=viewport)
            for pages in (tour.payer_pages, tour.console_pages, tour.customer_pages):
                for name in pages(page, sandbox):
                    if folder:
                        page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)
                    elif name in PUBLISHED[width]:
                        page.screenshot(path=IMAGES / f"{name}.png")


if __name__ == "__main__":
    main(*sys.argv[1:2])
