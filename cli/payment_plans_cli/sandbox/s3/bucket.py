"""One bucket in a folder, with the methods of boto3's client that the engine calls."""

# ruff: noqa: N803 - the argument names are boto3's

import hashlib
import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import IO, Any
from urllib.parse import quote, unquote
from uuid import uuid4

from botocore.exceptions import ClientError

from payment_plans.store.files import SMALLEST_PART
from payment_plans_cli.sandbox.s3.links import Links

Answer = dict[str, Any]


class Bucket:
    def __init__(self, links: Links, folder: Path | None = None) -> None:
        """With no folder, it takes a temporary one when it is first written to."""
        self.links, self._folder, self._lock = links, folder, Lock()
        self._temporary: TemporaryDirectory[str] | None = None

    def put_object(self, Bucket: str, Key: str, Body: IO[bytes], ContentType: str) -> Answer:
        self._write(self._object(Key), [Body])
        return {}

    def get_object(self, Bucket: str, Key: str) -> Answer:
        return {"Body": self.open(Key)}

    def delete_object(self, Bucket: str, Key: str) -> Answer:
        self._object(Key).unlink(missing_ok=True)
        return {}

    def list_objects_v2(self, Bucket: str, Prefix: str) -> Answer:
        keys = sorted(unquote(path.name) for path in self._within("objects").iterdir())
        found = [{"Key": key} for key in keys if key.startswith(Prefix)]
        return {"Contents": found} if found else {}

    def create_multipart_upload(self, Bucket: str, Key: str, ContentType: str) -> Answer:
        upload_id = uuid4().hex
        (self._within("uploads") / upload_id).mkdir()
        return {"UploadId": upload_id}

    def upload_part(self, Bucket: str, Key: str, UploadId: str, PartNumber: int, Body: IO[bytes]) -> Answer:
        part = self._upload(UploadId) / str(PartNumber)
        self._write(part, [Body])
        return {"ETag": _etag(part)}

    def complete_multipart_upload(
        self, Bucket: str, Key: str, UploadId: str, MultipartUpload: Answer
    ) -> Answer:
        upload, named = self._upload(UploadId), MultipartUpload["Parts"]
        parts = [upload / str(each["PartNumber"]) for each in named]
        if [part.exists() and _etag(part) for part in parts] != [each["ETag"] for each in named]:
            raise _refusal("InvalidPart")
        if any(part.stat().st_size < SMALLEST_PART for part in parts[:-1]):
            raise _refusal("EntityTooSmall")
        self._write(self._object(Key), _opened(parts))
        return self.abort_multipart_upload(Bucket, Key, UploadId)

    def abort_multipart_upload(self, Bucket: str, Key: str, UploadId: str) -> Answer:
        shutil.rmtree(self._upload(UploadId))
        return {}

    def generate_presigned_url(self, ClientMethod: str, Params: Answer, ExpiresIn: int) -> str:
        return self.links.new(Params["Key"], Params["ResponseContentDisposition"], ExpiresIn)

    def open(self, key: str) -> IO[bytes]:
        try:
            return self._object(key).open("rb")
        except FileNotFoundError:
            raise _refusal("NoSuchKey") from None

    def close(self) -> None:
        if self._temporary:
            self._temporary.cleanup()

    def _object(self, key: str) -> Path:
        return self._within("objects") / quote(key, safe="")

    def _upload(self, upload_id: str) -> Path:
        if not (upload := self._within("uploads") / upload_id).is_dir():
            raise _refusal("NoSuchUpload")
        return upload

    def _within(self, name: str) -> Path:
        with self._lock:
            if self._folder is None:
                self._temporary = TemporaryDirectory(prefix="payment-plans-")
                self._folder = Path(self._temporary.name)
            (self._folder / name).mkdir(0o700, parents=True, exist_ok=True)
            return self._folder / name

    def _write(self, path: Path, pieces: Iterable[IO[bytes]]) -> None:
        """Whole or not at all, as on S3."""
        partial = self._within("uploads") / uuid4().hex
        with partial.open("wb") as file:
            for piece in pieces:
                shutil.copyfileobj(piece, file)
        partial.replace(path)


def _opened(paths: list[Path]) -> Iterable[IO[bytes]]:
    for path in paths:
        with path.open("rb") as file:
            yield file


def _etag(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _refusal(code: str) -> ClientError:
    return ClientError({"Error": {"Code": code}}, "S3")
