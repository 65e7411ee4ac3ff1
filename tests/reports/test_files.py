"""The same cases on the sandbox's bucket, and on moto's S3 behind a real client."""

from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit
from uuid import uuid4

import boto3
import pytest
from botocore.awsrequest import AWSResponse
from moto.core.botocore_stubber import BotocoreStubber, MockRawResponse

from payment_plans.domain.reports.report import FILE_KEPT, Written
from payment_plans.store.files import SMALLEST_PART, FileGone, Files
from payment_plans.wiring import S3_CONFIG
from payment_plans_cli.sandbox import server
from payment_plans_cli.sandbox.s3.bucket import Bucket
from payment_plans_cli.sandbox.s3.links import Links
from payment_plans_cli.sandbox.template import Template
from tests.reports.reading import ask, text_of
from tests.support import backend
from tests.support.shop import Shop

NOW = datetime(2027, 1, 1, tzinfo=UTC)
LONG = b"x" * SMALLEST_PART


@pytest.fixture(params=["sandbox", "moto"])
def files(request, tmp_path):
    if request.param == "sandbox":
        bucket = Bucket(Links("", lambda: NOW), tmp_path)
        return Files(lambda: bucket, "reports")
    client, name, moto = boto3.client("s3", config=S3_CONFIG), uuid4().hex, BotocoreStubber()

    def answer(request, **_):
        status, headers, body = moto.process_request(request)
        return AWSResponse(request.url, status, headers, MockRawResponse(body))

    client.meta.events.register("before-send", answer)
    client.create_bucket(Bucket=name)
    return Files(lambda: client, name)


def add(files, written, piece, whole=False, key="a/1.csv"):
    with files.reopened(key, written) as draft:
        draft.write(piece)
        return files.store(key, written, draft, whole=whole)


@pytest.mark.parametrize("pieces", [[b"a", b"b", b""], [b"a", LONG, b"b", b"c"], [LONG, b""], [b"a", LONG]])
def test_pieces_of_any_size_make_one_file(files, pieces):
    written = Written()
    for number, piece in enumerate(pieces, 1):
        written = add(files, written, piece, whole=number == len(pieces))
    assert files.read("a/1.csv") == b"".join(pieces)
    assert (written.size, written.upload_id) == (sum(map(len, pieces)), None)


def test_what_a_dead_run_added_is_dropped(files):
    written = add(files, Written(), b"kept ")
    add(files, written, b"never committed")
    add(files, written, b"too", whole=True)
    assert files.read("a/1.csv") == b"kept too"


def test_a_deleted_file_cannot_be_added_to(files):
    for piece in (b"a", LONG):
        written = add(files, Written(), piece)
        for _ in range(2):
            files.delete("a/1.csv", written)
    with pytest.raises(FileGone):
        add(files, Written(size=1, tail=1), b"b")


def test_deleting_a_folder_leaves_the_others(files):
    for key in ("a/1.csv", "a/2.csv", "ab/1.csv"):
        add(files, Written(), b"a", whole=True, key=key)
    files.delete_all("a/")
    assert files.read("ab/1.csv") == b"a"
    with pytest.raises(FileGone):
        files.read("a/2.csv")


def test_a_link_is_signed_for_the_buckets_region_and_five_minutes():
    client = boto3.client("s3", "eu-west-1", config=S3_CONFIG)
    link = urlsplit(Files(lambda: client, "reports").link("a/1.csv", "attachment"))
    query = parse_qs(link.query)
    assert (link.netloc, link.path) == ("reports.s3.eu-west-1.amazonaws.com", "/a/1.csv")
    assert (query["X-Amz-Expires"], query["response-content-disposition"]) == (["300"], ["attachment"])


def test_the_bucket_is_private_and_outlasts_no_file_by_more_than_a_day():
    [bucket] = Template("plans", {}).resources("AWS::S3::Bucket").values()
    [rule] = bucket["LifecycleConfiguration"]["Rules"]
    assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
    assert rule["ExpirationInDays"] == FILE_KEPT.days + 1


def test_a_sandbox_with_a_data_folder_still_has_its_files_after_a_restart(tmp_path):
    with server.running(now=NOW, data=tmp_path, aws=backend.current()) as sandbox:
        shop = Shop(sandbox.stack, sandbox.api_key)
        shop.plan()
        report = ask(shop, "forecast")
        before = text_of(shop, report)
    with server.running(now=NOW, data=tmp_path, aws=backend.current()) as sandbox:
        assert text_of(Shop(sandbox.stack, sandbox.api_key), report) == before
