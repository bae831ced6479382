"""A series in a microgrid file, read into one value per step."""

from tieline_agent.series.kinds import PowerLimit, PowerSeries, PriceSeries, timeline_of

__all__ = ["PowerLimit", "PowerSeries", "PriceSeries", "timeline_of"]
