"""How much energy an adjustable load takes in which steps, where the horizon cuts its stays."""

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.adjustable_load.stays import Need, Stay
from tieline_protocol.cluster.timeline import Timeline


def needs_of(load: AdjustableLoad, stays: list[Stay], timeline: Timeline) -> list[Need]:
    """A stay that the horizon's end cuts short need take only what would not fit after the cut."""
    if load.rolling:
        return load.rolling.needs
    first, needs = stays[0], list[Need]()
    if first.day.start < 0:
        needs, stays = _night_under_way(load, stays, timeline), stays[1:]
    for stay in stays:
        later = _room(load, stay.steps, timeline.steps, timeline) if stay.day.start else 0.0
        steps = [step for step in stay.steps if step < timeline.steps]
        needs.append(Need(steps, max(load.energy - later, 0.0), load.energy))
    return [need for need in needs if need.steps]


def _night_under_way(load: AdjustableLoad, stays: list[Stay], timeline: Timeline) -> list[Need]:
    """The first morning and the last evening share one night's energy."""
    end = timeline.kept_steps
    morning = [step for step in stays[0].steps if 0 <= step < timeline.steps]
    night = next((each.steps for each in stays[1:] if end in each.day and end in each.steps), [])
    evening = [step for step in night if step < end]
    if load.delivered is None:
        shared = morning + evening
        return [Need(shared, min(load.energy, _room(load, shared, 0, timeline)), load.energy)]
    left = load.energy - load.delivered
    later = _room(load, stays[0].steps, timeline.steps, timeline)
    least = min(max(left - later, 0.0), _room(load, morning, 0, timeline))
    needs = [Need(morning, least, left)]
    if evening and night[-1] >= timeline.steps:  # else the look-ahead shows the whole night
        hours = (len(night) - len(evening)) * timeline.step_hours
        shortest = load.min * min(max(load.min_run, timeline.period_hours), hours)
        most = max(load.energy - shortest, load.delivered)  # the morning can run what is left
        needs.append(Need(evening, min(load.delivered, _room(load, evening, 0, timeline)), most))
    return needs


def _room(load: AdjustableLoad, steps: list[int], start: int, timeline: Timeline) -> float:
    """The energy that fits into those of these steps that are from `start` on."""
    return sum(step >= start for step in steps) * timeline.step_hours * load.max
