"""Files in S3 that are written bit by bit, by one function after another."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Any

from botocore.exceptions import ClientError

from payment_plans.domain.reports.report import Written

SMALLEST_PART = 5 * 1024 * 1024
"""S3's, for every part of an upload but the last."""
LINK_SECONDS = 300
MEDIA_TYPE = "text/csv; charset=utf-8"


class FileGone(Exception):
    """What was stored has expired, or was deleted."""


@dataclass(frozen=True)
class Files:
    """Until a file is whole, its key holds only its tail. Bytes past `Written.tail` are a dead run's."""

    client: Callable[[], Any]
    bucket: str

    @contextmanager
    def reopened(self, key: str, written: Written) -> Iterator[IO[bytes]]:
        """A draft to add to and `store`. It is on disk, so that its size costs no memory."""
        with TemporaryFile() as draft:
            if written.tail:
                with closing(self._ask("get_object", key)["Body"]) as tail:
                    shutil.copyfileobj(tail, draft)
                draft.truncate(draft.seek(written.tail))
            yield draft

    def store(self, key: str, written: Written, draft: IO[bytes], *, whole: bool) -> Written:
        length = draft.tell()
        written = written.but(size=written.size - written.tail + length, tail=length)
        draft.seek(0)
        if (written.upload_id is None) if whole else (length < SMALLEST_PART):
            self._ask("put_object", key, Body=draft, ContentType=MEDIA_TYPE)
            return written
        if length:
            written = self._add_part(key, written, draft)
        if not whole:
            return written
        parts = [{"PartNumber": number, "ETag": etag} for number, etag in enumerate(written.etags, 1)]
        self._ask(
            "complete_multipart_upload", key, UploadId=written.upload_id, MultipartUpload={"Parts": parts}
        )
        return Written(size=written.size)

    def read(self, key: str) -> bytes:
        with closing(self._ask("get_object", key)["Body"]) as body:
            return bytes(body.read())

    def link(self, key: str, disposition: str) -> str:
        """Whoever has it can download the file, for a few minutes."""
        request = {"Bucket": self.bucket, "Key": key, "ResponseContentDisposition": disposition}
        sign = self.client().generate_presigned_url
        return str(sign(ClientMethod="get_object", Params=request, ExpiresIn=LINK_SECONDS))

    def delete(self, key: str, written: Written) -> None:
        if written.upload_id:
            with suppress(FileGone):
                self._ask("abort_multipart_upload", key, UploadId=written.upload_id)
        self._ask("delete_object", key)

    def delete_all(self, prefix: str) -> None:
        while found := self.client().list_objects_v2(Bucket=self.bucket, Prefix=prefix).get("Contents"):
            for each in found:
                self._ask("delete_object", each["Key"])

    def _add_part(self, key: str, written: Written, draft: IO[bytes]) -> Written:
        upload_id = written.upload_id
        upload_id = upload_id or self._ask("create_multipart_upload", key, ContentType=MEDIA_TYPE)["UploadId"]
        part = self._ask(
            "upload_part", key, UploadId=upload_id, PartNumber=len(written.etags) + 1, Body=draft
        )
        return written.but(upload_id=upload_id, etags=(*written.etags, part["ETag"]), tail=0)

    def _ask(self, operation: str, key: str, **request: object) -> Any:
        try:
            return getattr(self.client(), operation)(Bucket=self.bucket, Key=key, **request)
        except ClientError as error:
            if error.response.get("Error", {}).get("Code") in ("NoSuchKey", "NoSuchUpload"):
                raise FileGone(key) from error
            raise
