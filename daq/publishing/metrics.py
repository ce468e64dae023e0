"""A station's status in Prometheus' text format."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from daq.scanning.scan_loop import LATENESS_EDGES

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Snapshot(Collector):
    def __init__(self, status: Mapping[str, Any]) -> None:
        self._status = status

    def _family(self, name: str, help_text: str, labels: tuple[str, ...], rows: Iterable[tuple[Any, ...]]) -> Metric:
        """Each row holds the labels' values and then the number. A row without a number is left out."""
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"thermorig_{name}", help_text, labels=["rig", *labels])
        for *values, number in rows:
            if number is not None:
                family.add_metric([self._status["session"]["rig"], *values], float(number))
        return family

    def collect(self) -> Iterator[Metric]:
        status, family = self._status, self._family
        channels, experiments, devices = status["channels"].items(), status["experiments"].items(), status["devices"]
        yield family(
            "channel_value",
            "The latest value; absent while bad.",
            ("channel", "unit"),
            ((name, each["unit"], each["value"]) for name, each in channels),
        )
        yield family(
            "channel_good",
            "1 if the latest sample is usable.",
            ("channel",),
            ((name, each["value"] is not None) for name, each in channels),
        )
        yield family(
            "steady",
            "1 if the experiment is steady.",
            ("experiment",),
            ((name, each["state"] == "steady") for name, each in experiments),
        )
        yield family(
            "points_total",
            "Points taken in this session.",
            ("experiment",),
            ((name, each["points"]) for name, each in experiments),
        )
        yield family(
            "device_up", "1 if the last read succeeded.", ("device",), ((each["name"], each["ok"]) for each in devices)
        )
        yield family(
            "device_errors_total", "Failed reads.", ("device",), ((each["name"], each["errors"]) for each in devices)
        )
        yield family(
            "device_rejected_total",
            "Messages of no use.",
            ("device",),
            ((each["name"], each["rejected"]) for each in devices),
        )
        timing = status.get("timing", {})
        for name, help_text, number in (
            ("simulated", "1 if the readings come from a simulator.", status["simulated"]),
            ("scans_total", "Scans of this session.", status["scans"]),
            ("committed_scans_total", "Scans of this session that are on disk.", status["committed_scans"]),
            ("missed_scans_total", "Scans that were due and not recorded.", status["missed_scans"]),
            (
                "backlog_scans",
                "Scans that wait for the disk.",
                status["scans"] - status["committed_scans"] + timing.get("queued", 0),
            ),
            ("mirror_backlog_scans", "Scans that wait for the mirror.", status.get("mirror", {}).get("behind")),
            ("alarms_active", "Alarms that are on.", sum(each["active"] for each in status["alarms"])),
        ):
            yield family(name, help_text, (), [(number,)])
        if timing:
            lateness = HistogramMetricFamily(
                "thermorig_scan_lateness_seconds", "How long after its due time a scan began.", labels=["rig"]
            )
            buckets = zip(map(floatToGoString, LATENESS_EDGES), accumulate(timing["lateness_counts"]), strict=True)
            lateness.add_metric([status["session"]["rig"]], list(buckets), timing["lateness_sum_s"])
            yield lateness


def render_metrics(status: Mapping[str, Any]) -> bytes:
    return generate_latest(_Snapshot(status))
