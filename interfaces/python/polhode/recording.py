"""A run's recording as NumPy arrays and pandas frames."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

    from ._cdr import Values

Fields = dict[str, NDArray[Any]]


class Recording(Mapping[str, Fields]):
    """For each topic, an array for each field with a row for each message, and their times `t_s`.

    Values are in SI. A vector has three columns, a rotation four (w, x, y, z), and a list one for
    each item. What a message lacks is NaN, and a field that no message has is left out.
    """

    def __init__(self, path: Path) -> None:
        # Only now, since a node never needs mcap.
        from . import _container

        self._path = path.absolute()
        self._loaded: dict[str, Fields] = {}
        metadata, self._channels = _container.describe(path)
        if "polhode.header" not in metadata:
            raise ValueError(f"{path} is no recording of Polhode's")
        self._header = metadata["polhode.header"]
        self.launch: str = self._header["launch"]
        """The resolved launch file."""
        self.summary: dict[str, Any] | None = metadata.get("polhode.summary")
        """As in summary.json; None if the recording was cut short."""

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)

    def __contains__(self, topic: object) -> bool:
        return topic in self._channels

    def __getitem__(self, topic: str) -> Fields:
        if topic not in self._loaded:
            times, values = self._read(topic)
            fields = {name[1:]: array for name, array in _arrays("", values).items()}
            self._loaded[topic] = {"t_s": times} | fields
        return self._loaded[topic]

    def frame(self, topic: str) -> "pd.DataFrame":
        """A topic, or `events`, with the columns of `polhode export` and `t_s` as its index."""
        import pandas as pd

        times, values = self._read(topic)
        columns = _columns("", values) if len(times) else _no_rows("", self._shape(topic))
        index = pd.Index(times, name="t_s")
        return pd.DataFrame({name[1:]: column for name, column in columns}, index=index)

    def _shape(self, topic: str) -> Any:
        return {"record": json.loads(self._channels[topic].metadata["json"]) | {"name": ""}}

    def _read(self, topic: str) -> tuple[NDArray[np.float64], "Values"]:
        from . import _cdr, _container

        if topic not in self._channels:
            raise KeyError(f"the recording has no topic {topic}; it has {', '.join(self)}")
        if _container.describe(self._path)[0].get("polhode.header") != self._header:
            raise ValueError(f"another run has replaced {self._path} since it was opened")
        data, starts, log_times = _container.messages(self._path, self._channels[topic].id)
        origin = np.uint64(max(self._header["epoch_unix_ns"], 0))
        times = (log_times - origin).astype(np.int64) / 1e9
        return times, _cdr.decode(self._shape(topic), data, starts)


def load(run: str | os.PathLike[str]) -> Recording:
    """Opens a run's folder or one recording. A topic is read when it is first asked for."""
    path = Path(run)
    if (path / "recordings").is_dir() and not (path / "run.mcap").exists():
        raise ValueError(f"{path} holds a flight; load one segment in {path / 'recordings'}")
    recording = Recording(path / "run.mcap" if path.is_dir() else path)
    if "checkpoints" in recording:
        return recording
    if recording.summary is None:
        warnings.warn(f"{path} was cut short, or its run is still going", stacklevel=2)
    elif aborted := recording.summary.get("aborted"):
        warnings.warn(f"the run of {path} broke off at {aborted['time_s']} s", stacklevel=2)
    return recording


def _arrays(name: str, values: "Values") -> Fields:
    if values is None:
        return {}
    if isinstance(values, np.ndarray):
        return {name: values}
    if isinstance(values, list):
        items = [_arrays(name, item) for item in values]
        keys = dict.fromkeys(key for item in items for key in item)
        return {key: _stack([item[key] for item in items if key in item]) for key in keys}
    fields: Fields = {}
    for key, field in values.fields.items():
        fields |= _arrays(f"{name}.{key}", field)
    is_array = values.name in ("Vector", "Rotation")
    return {name: _stack(list(fields.values()))} if is_array else fields


def _stack(items: list[NDArray[Any]]) -> NDArray[Any]:
    """Lists inside the items may differ in length."""
    shape = np.max([item.shape for item in items], axis=0)

    def padded(item: NDArray[Any]) -> NDArray[Any]:
        widths = [(0, lack) for lack in shape - item.shape]
        return np.pad(item, widths, constant_values="" if item.dtype.kind == "U" else np.nan)

    return np.stack([it if it.shape == tuple(shape) else padded(it) for it in items], axis=1)


def _columns(name: str, values: "Values") -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(values, np.ndarray):
        yield name, values
    elif values is not None:
        parts = enumerate(values, 1) if isinstance(values, list) else values.fields.items()
        for key, part in parts:
            yield from _columns(f"{name}.{key}", part)


def _no_rows(name: str, shape: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Every column that a topic could have."""
    kind, facts = next(iter(shape.items())) if isinstance(shape, dict) else (shape, {})
    if kind == "optional":
        yield from _no_rows(name, facts)
    elif kind == "list":
        for number in range(1, facts["max"] + 1):
            yield from _no_rows(f"{name}.{number}", facts["item"])
    elif kind == "record":
        for field in facts["fields"]:
            yield from _no_rows(f"{name}.{field['name']}", field["shape"])
    else:
        yield name, np.empty(0, str if kind in ("name", "choice") else float)
