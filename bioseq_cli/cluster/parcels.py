"""What travels between bsq and its workers.

Everything goes as bytes that bsq itself has pickled, so the scheduler needs no bsq, and a worker
opens nothing until its version has been checked.
"""

import pickle
import threading
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import Any
from weakref import WeakKeyDictionary

from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.job import Shared

# Gives the bytes of one shared value. Dask holds it for as long as a task may need it.
Parcel = Callable[[], bytes]
_opened: WeakKeyDictionary[Parcel, Shared[Any]] = WeakKeyDictionary()
_opening = threading.RLock()


def packed(value: object, name_of: Callable[[Shared[Any]], str]) -> bytes:
    """Each shared value in it is replaced by its name."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> str | None:
            return name_of(part) if isinstance(part, Shared) else None

        def reducer_override(self, part: object) -> object:
            if type(part).__module__.startswith("pyhmmer"):  # Only plain pickle copes with these.
                return pickle.loads, (pickle.dumps(part),)
            return super().reducer_override(part)

    Pickler(file := BytesIO()).dump(value)
    return file.getvalue()


def _unpacked(data: bytes, parcels: Mapping[str, Parcel]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Shared[Any]:
            with _opening:
                if (parcel := parcels[name]) not in _opened:
                    _opened[parcel] = Shared(_unpacked(parcel(), parcels))
                return _opened[parcel]

    return Unpickler(BytesIO(data)).load()


def perform(task: bytes, parcels: Mapping[str, Parcel]) -> bytes:
    """On a worker. A user's error goes back as a result, which Dask does not log as a crash."""
    work, piece = _unpacked(task, parcels)
    try:
        return pickle.dumps((work.value(piece), None), pickle.HIGHEST_PROTOCOL)
    except (DataError, UsageError) as error:
        return pickle.dumps((None, error))


def result_of(answer: bytes) -> Any:
    result, error = pickle.loads(answer)
    if error:
        raise error
    return result
