"""A station's status in Prometheus' text format."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from daq.scanning.scan_loop import LATENESS_EDGES
from daq.session.status import ScanTiming, StationStatus

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
Labels = tuple[str, ...]


def render_metrics(status: StationStatus) -> bytes:
    return generate_latest(_Snapshot(status))


class _Snapshot(Collector):
    def __init__(self, status: StationStatus) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        yield from self._channels()
        yield from self._experiments()
        yield from self._devices()
        yield from self._session()
        if self._status.timing:
            yield self._lateness(self._status.timing)

    def _family(self, name: str, help_text: str, labels: Labels, numbers: Mapping[Labels, float | None]) -> Metric:
        """`numbers` are by the values of the labels. One that is None is left out."""
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"thermorig_{name}", help_text, labels=["rig", *labels])
        for values, number in numbers.items():
            if number is not None:
                family.add_metric([self._status.session.rig, *values], float(number))
        return family

    def _by(self, label: str, name: str, help_text: str, numbers: Mapping[str, float]) -> Metric:
        return self._family(name, help_text, (label,), {(key,): number for key, number in numbers.items()})

    def _channels(self) -> Iterator[Metric]:
        channels = self._status.channels.items()
        values: dict[Labels, float | None] = {(name, each.unit): each.value for name, each in channels}
        yield self._family("channel_value", "The latest value; absent while bad.", ("channel", "unit"), values)
        good = {name: each.value is not None for name, each in channels}
        yield self._by("channel", "channel_good", "1 if the latest sample is usable.", good)

    def _experiments(self) -> Iterator[Metric]:
        experiments = self._status.experiments.items()
        steady = {name: each.steadiness.state == "steady" for name, each in experiments}
        yield self._by("experiment", "steady", "1 if the experiment is steady.", steady)
        points = {name: each.points for name, each in experiments}
        yield self._by("experiment", "points_total", "Points taken in this session.", points)

    def _devices(self) -> Iterator[Metric]:
        devices = self._status.devices
        yield self._by("device", "device_up", "1 if the last read succeeded.", {each.name: each.ok for each in devices})
        yield self._by("device", "device_errors_total", "Failed reads.", {each.name: each.errors for each in devices})
        rejected = {each.name: each.rejected for each in devices}
        yield self._by("device", "device_rejected_total", "Messages of no use.", rejected)

    def _session(self) -> Iterator[Metric]:
        status = self._status
        backlog = status.scans - status.committed_scans + (status.timing.queued if status.timing else 0)
        for name, help_text, number in (
            ("simulated", "1 if the readings come from a simulator.", status.simulated),
            ("scans_total", "Scans of this session.", status.scans),
            ("committed_scans_total", "Scans of this session that are on disk.", status.committed_scans),
            ("missed_scans_total", "Scans that were due and not recorded.", status.missed_scans),
            ("backlog_scans", "Scans that wait for the disk.", backlog),
            (
                "mirror_backlog_scans",
                "Scans that wait for the mirror.",
                status.mirror.behind if status.mirror else None,
            ),
            ("alarms_active", "Alarms that are on.", sum(each.active for each in status.alarms)),
        ):
            yield self._family(name, help_text, (), {(): number})

    def _lateness(self, timing: ScanTiming) -> Metric:
        lateness = HistogramMetricFamily(
            "thermorig_scan_lateness_seconds", "How long after its due time a scan began.", labels=["rig"]
        )
        buckets = zip(map(floatToGoString, LATENESS_EDGES), accumulate(timing.lateness_counts), strict=True)
        lateness.add_metric([self._status.session.rig], list(buckets), timing.lateness_sum_s)
        return lateness
