"""Asking for a report, and reading what it says."""

import csv
import io


def ask(shop, kind, first=None, last=None, **more):
    return shop.post("/reports", type=kind, **{"from": first, "to": last} | more)


def totals(shop, kind, *days, **more):
    """The figures that are not 0, by currency, and for a forecast by month too."""
    report = ask(shop, kind, *days, **more)
    assert report["state"] == "ready"
    return figures(report)


def figures(report):
    return {
        f"{each['currency']} {each.get('month', '')}".strip(): {
            name.removesuffix("_cents"): cents for name, cents in each.items() if "_cents" in name and cents
        }
        for each in report["totals"]
    }


def text_of(shop, report):
    response = shop.request("GET", f"/reports/{report['id']}/file", follow_redirects=True)
    assert (response.status_code, response.content_type) == (200, "text/csv; charset=utf-8"), response.text
    return response.data.decode("utf-8-sig")


def rows(shop, report, *columns):
    found = list(csv.DictReader(io.StringIO(text_of(shop, report), newline="")))
    return [tuple(row[column] for column in columns) for row in found] if columns else found


def stored_files(shop):
    found = shop.stack.bucket.list_objects_v2(Bucket="", Prefix="").get("Contents", [])
    return [each["Key"] for each in found]


def one_run(shop):
    shop.stack.tick()
    shop.stack.drain()
