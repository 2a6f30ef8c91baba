"""Receive a request's body, within the size limit, and parse it away from the event loop."""

import hashlib
import logging
import shutil
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, TypeVar, TypeVarTuple

from anyio import BrokenWorkerProcess, to_process, to_thread
from fastapi import Depends, HTTPException, Request
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from netspectra import InvalidInput
from service import documents
from service.context import Context, ContextDep
from service.problems import RETRY_AFTER
from service.readers.limits import MAX_VALUES, TooLarge

log = logging.getLogger(__name__)

MAX_FILES = 1000
MAX_SPEC_BYTES = 10**6
# Fifty for each item of the largest batch. Each unknown field costs an error in memory.
MAX_FIELDS = 10**6
# Parsers hold the interpreter's lock, about 20 ms a megabyte. Larger bodies get a process.
MAX_THREAD_BYTES = 10**6

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


@dataclass(frozen=True)
class Upload:
    """A body, on disk until the answer is sent: a JSON document, or a `spec` with `files`."""

    document: Path | None
    files: tuple[tuple[str, Path], ...] = ()  # the sender's name for each, and where it lies
    multipart: bool = False

    def parse(self, model: type[documents.M]) -> documents.M:
        if self.document is None:
            raise InvalidInput("The form needs a part named spec, with JSON in it.", ("spec",))
        document = self.document.read_bytes()
        # Counted first, because a parsed value takes some 30 times the bytes of "0,".
        for mark, limit, what in ((b",", MAX_VALUES, "values"), (b":", MAX_FIELDS, "fields")):
            if document.count(mark) > limit:
                raise TooLarge(f"The JSON has more than {limit:,} {what}. Send less at a time.")
        try:
            return documents.parse(model, document)
        except documents.InvalidDocument as error:
            if not self.multipart or error.errors[0].pointer:
                raise
            # Most often a file's name, sent in place of its content.
            problem = f"must be a JSON object. {error}. With curl: -F spec=@spec.json"
            raise InvalidInput.at(("spec",), problem) from None

    @property
    def size(self) -> int:
        return sum(path.stat().st_size for _, path in self._contents)

    def fingerprint(self) -> str:
        """The same for the same content, whatever boundary a form was given."""
        digests = []
        for name, path in self._contents:
            with path.open("rb") as content:
                digests.append((name, hashlib.file_digest(content, "sha256").hexdigest()))
        return hashlib.sha256(repr(digests).encode()).hexdigest()

    async def read(
        self, context: Context, reader: Callable[["Upload", *Arguments], T], *arguments: *Arguments
    ) -> T:
        """Call `reader(self, *arguments)`, a module-level function of plain values."""
        if self.size <= MAX_THREAD_BYTES:
            return await to_thread.run_sync(
                reader, self, *arguments, limiter=context.parsing_threads
            )
        try:
            return await to_process.run_sync(
                reader, self, *arguments, cancellable=True, limiter=context.parsing_processes
            )
        except (BrokenWorkerProcess, MemoryError) as error:
            message = "The upload could not be read in the memory at hand. Send a shorter one."
            raise HTTPException(413, message) from error

    @property
    def _contents(self) -> list[tuple[str, Path]]:
        return [*([("", self.document)] if self.document else []), *self.files]


async def _receive(request: Request, context: ContextDep) -> AsyncIterator[Upload]:
    chunks = _limited(request, context.settings.max_body_mb)
    # Anything else is read as JSON, whatever its type: `curl -d` calls everything URL-encoded.
    multipart = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    with ExitStack() as stack:
        try:
            directory = Path(stack.enter_context(TemporaryDirectory(prefix="netspectra-")))
            if multipart:
                upload = await _receive_form(request, chunks, directory)
            else:
                upload = await _receive_document(chunks, directory / "document")
        except OSError as error:
            log.error("Cannot keep an upload in the temporary directory: %s", error)
            raise HTTPException(503, "There is no room for uploads now.", RETRY_AFTER) from error
        yield upload


UploadDep = Annotated[Upload, Depends(_receive)]


async def _limited(request: Request, megabytes: int) -> AsyncGenerator[bytes]:
    too_large = HTTPException(
        413,
        f"The body is larger than {megabytes} MB. Send less or a compressed file, or ask the "
        "operator to raise NETSPECTRA_MAX_BODY_MB.",
    )
    room = megabytes * 10**6
    if int(request.headers.get("content-length", 0)) > room:
        raise too_large
    try:
        async for chunk in request.stream():
            room -= len(chunk)
            if room < 0:
                raise too_large
            yield chunk
    except ClientDisconnect as error:
        raise HTTPException(400, "The connection closed before the body ended.") from error


async def _receive_document(chunks: AsyncGenerator[bytes], path: Path) -> Upload:
    with path.open("wb") as spool:
        async for chunk in chunks:
            spool.write(chunk)
    return Upload(path)


class _FormParser(MultiPartParser):
    """Starlette's drops an unfinished last part without a word, and that may be a recording."""

    complete = False

    def on_end(self) -> None:
        self.complete = True


async def _receive_form(request: Request, chunks: AsyncGenerator[bytes], directory: Path) -> Upload:
    parser = _FormParser(
        request.headers, chunks, max_files=MAX_FILES + 1, max_part_size=MAX_SPEC_BYTES
    )
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise HTTPException(400, f"The multipart form cannot be read: {error}") from error
    try:
        if not parser.complete:
            raise HTTPException(400, "The form ends before its closing boundary. Send it again.")
        return await to_thread.run_sync(_save_form, form, directory)
    finally:
        await form.close()


def _save_form(form: FormData, directory: Path) -> Upload:
    document = None
    files: list[tuple[str, Path]] = []
    for index, (field, part) in enumerate(form.multi_items()):
        path = directory / str(index)
        if field == "spec" and document is None:
            document = path
        elif field == "files" and isinstance(part, UploadFile):
            files.append((part.filename or f"file {len(files) + 1}", path))
        elif field == "files":
            raise InvalidInput.at(("files",), "needs a file name. With curl: -F files=@data.csv")
        else:
            raise InvalidInput("The form takes one spec, and files. Nothing else.", (field[:200],))
        with path.open("wb") as spool:
            if isinstance(part, UploadFile):
                shutil.copyfileobj(part.file, spool)
            else:
                spool.write(part.encode())
    return Upload(document, tuple(files), multipart=True)
