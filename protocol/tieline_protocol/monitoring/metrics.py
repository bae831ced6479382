"""A monitor in Prometheus's text format."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from tieline_protocol.monitoring.monitor import Monitor

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"tieline_{name}", meaning, value=value)


def gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    """Users' names go in the label's value, which the library escapes."""
    family = GaugeMetricFamily(f"tieline_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class Metrics(Collector):
    """`more` gives the party's own."""

    def __init__(self, monitor: Monitor, more: Callable[[], Iterable[Metric]] = tuple) -> None:
        self._monitor, self._more = monitor, more
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        monitor = self._monitor
        yield gauge("healthy", "1 while /healthz answers 200.", monitor.failure() is None)
        yield gauges("alert", "1 while something is wrong.", "alert", monitor.alert_states())
        counted = CounterMetricFamily("tieline_events", "Since the start.", labels=["event"])
        for event, count in monitor.counts().items():
            counted.add_metric([event], count)
        yield counted
        for name, value in monitor.gauges().items():
            yield gauge(name, name.replace("_", " ").capitalize() + ".", value)
        yield from self._more()
