"""The microgrid file, read once for every horizon: its keys, and a source for each series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from tieline_agent.devices.device import Device, faults_of
from tieline_agent.rolling.forecast import Kind
from tieline_agent.rolling.sources import Pattern, Source, Written, stamp_of
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.kinds import read_series
from tieline_agent.site.checks import lasting_faults
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import Document, read_document
from tieline_protocol.documents.units import Dimension
from tieline_protocol.errors import BadValueError, InputError, Problem

Keys = tuple[str | int, ...]

_KINDS: dict[str, Kind] = {"grid": "tariff", "renewables": "renewable"}


class Series(NamedTuple):
    at: Keys
    kind: Kind
    source: Source


@dataclass(frozen=True)
class SiteFile:
    site: Microgrid
    """On the file's horizon, with zeros in place of the series that are in files."""
    series: dict[str, Series]
    """By the name under which the owner may set it."""
    document: Document
    stamp: object

    @classmethod
    def read(cls, folder: Path, cluster: Cluster, name: str | None) -> Self:
        timeline, horizon = Timeline.of(cluster), cluster.horizon
        context = {"currency": cluster.currency, "timeline": timeline, "folder": folder}
        # The array is kept beside its source, so that no later one can take its `id`.
        written: dict[int, tuple[Source, Floats]] = {}

        def read(given: Any, dimension: Dimension) -> Floats:
            keys = given if isinstance(given, dict) else {}
            if is_file := "file" in keys or "column" in keys:
                FileSeries.model_validate(given)
            values = np.zeros(timeline.steps) if is_file else read_series(given, dimension, context)
            if is_file or "time_of_use" in keys:
                written[id(values)] = Written(given, dimension, context, horizon), values
            return values

        stamp = stamp_of(folder / FILE_NAME)
        document = read_document(folder / FILE_NAME)
        site = document.parse(Microgrid, context | {"read_series": read})
        faults = [each for at, one in site.devices.items() for each in faults_of(one, at, timeline)]
        if faults := faults + lasting_faults(site, cluster, name):
            raise InputError(Problem(document.place(f.at), f.cause, f.fix) for f in faults)
        found = list(_series_in(site))
        names = [label for label, _, _ in found]
        series = {}
        for label, at, values in found:
            is_shared = len(at) > 2 and names.count(label) > 1
            source = written.get(id(values), (Pattern(values, horizon),))[0]
            kind = _KINDS.get(str(at[0]), "load")
            series[f"{at[0]}.{label}" if is_shared else label] = Series(at, kind, source)
        return cls(site, series, document, stamp)

    def name_of(self, device: Device) -> str:
        """The name of the series of one of `site`'s devices."""
        at = next(at for at, each in self.site.devices.items() if each is device)
        return next(name for name, series in self.series.items() if series.at[:-1] == at)

    def fault(self, at: Keys, error: BadValueError) -> InputError:
        place = self.document.place((*at, *error.at))
        return InputError(Problem(place, f"{'.'.join(map(str, at))}: {error.cause}", error.fix))

    def filled(self, values: Mapping[str, Floats]) -> Microgrid:
        """The site with these values, by name, in place of its series."""
        by_keys = {self.series[name].at: each for name, each in values.items()}
        places = {id(device): at for at, device in self.site.devices.items()}

        def fill(device: Device) -> Device:
            own = {str(at[-1]): v for at, v in by_keys.items() if at[:-1] == places[id(device)]}
            return device.model_copy(update=own) if own else device

        site = self.site.with_devices(fill)
        # Tiers are parts of the load, which their own forecasts do not know.
        shares = sum(tier.share or 0.0 for tier in site.load_tiers)
        tiers = sum(tier.power for tier in site.load_tiers if tier.power is not None)
        load = np.maximum(by_keys["load",], tiers / max(1 - shares, 1e-9))
        return site.model_copy(update={"load": load})


def _series_in(site: Microgrid) -> Iterator[tuple[str, Keys, Floats]]:
    yield "load", ("load",), site.load
    if grid := site.grid:
        yield "price", ("grid", "price"), grid.price
        if grid.export_price is not None:
            yield "export_price", ("grid", "export_price"), grid.export_price
        for key, limit in (("import_limit", grid.most_import), ("export_limit", grid.most_export)):
            given = getattr(grid, key)
            yield key, ("grid", key), given if isinstance(given, np.ndarray) else limit
    for at, device in site.devices.items():
        for key, value in device if device is not grid else ():
            if isinstance(value, np.ndarray):
                yield str(getattr(device, "name", key)), (*at, key), value
