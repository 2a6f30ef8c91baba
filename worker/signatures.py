"""The `signature` part of an identification: all that comparisons and monitors need of it."""

import logging

from api_schemas.spec import Spec
from netspectra import Identification, Recording
from netspectra.comparison.signature import Signature, signature_of
from netspectra.identification import examine
from worker import translation
from worker.store import Record, decode

log = logging.getLogger(__name__)


class StoredSignature(Record):
    signature: Signature


def pack_signature(signature: Signature) -> bytes:
    return StoredSignature(signature=signature).model_dump_json().encode()


def unpack_signature(packed: bytes) -> Signature:
    return decode(StoredSignature, packed).signature


def identify(spec: Spec, recording: Recording) -> tuple[Identification, dict[str, bytes]]:
    """`translation.identify`, with the part to store beside the result if the method has one."""
    if spec.options.method != "auto":
        return translation.identify(spec, recording), {}
    unit, network = translation.to_unit(spec.dynamics), translation.to_network(spec.network)
    found, examined = examine(recording, unit, network, spec.excitation)
    try:
        packed = pack_signature(signature_of(found, examined, network, spec.excitation))
        unpack_signature(packed)  # a baseline that held an unreadable one would be lost
    except Exception:  # the identification stands, whether or not it is ever compared
        log.exception("The identification has no signature")
        return found, {}
    return found, {"signature": packed}
