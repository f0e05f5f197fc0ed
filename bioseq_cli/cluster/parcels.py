"""What travels between bsq and its workers. A parcel is one `Shared` value, sent only once.

Everything goes as bytes that bsq itself has pickled, so the scheduler needs no bsq, and a worker
opens nothing until its version has been checked.
"""

import pickle
import threading
import time
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Shared

# Gives the bytes of one shared value. Dask holds it for as long as a task may need it.
Parcel = Callable[[], bytes]
_opened: WeakKeyDictionary[Parcel, Shared[Any]] = WeakKeyDictionary()
_opening = threading.RLock()


def packed(value: object, name_of: Callable[[Shared[Any]], str]) -> bytes:
    """Pickle a value, with each `Shared` inside it replaced by the name that `name_of` gives."""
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
    """Undo `packed`. Each parcel is unpickled only once on a worker."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Shared[Any]:
            with _opening:
                if (parcel := parcels[name]) not in _opened:
                    _opened[parcel] = Shared(_unpacked(parcel(), parcels))
                return _opened[parcel]

    return Unpickler(BytesIO(data)).load()


class Answer(NamedTuple):
    """The results of a task, and the seconds that it took.

    They stop at any `error` of the user's, which is returned because Dask would log it as a crash.
    """

    results: list[Any]
    error: DataError | UsageError | None
    seconds: float


def perform(task: bytes, parcels: Mapping[str, Parcel]) -> bytes:
    """Do the pieces of a task on a worker, and return the pickled `Answer`."""
    work, pieces = _unpacked(task, parcels)
    results, failure, began = [], None, time.perf_counter()
    try:
        for piece in pieces:
            results.append(work.value(piece))
    except (DataError, UsageError) as error:
        failure = error
    answer = Answer(results, failure, time.perf_counter() - began)
    return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)
