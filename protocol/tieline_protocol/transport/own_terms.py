"""What a party states about its day and hours when it connects."""

from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.digest import timeline_digest
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.cluster.zones import RULES_VERSION
from tieline_protocol.messages.terms import Terms


def own_terms(timeline: Timeline, day: Day) -> Terms:
    return Terms(
        date=None if day.on is None else day.on.isoformat()[:10],
        look_ahead=None if day.look_ahead is None else round(day.look_ahead * 3600),
        timeline=timeline_digest(timeline),
        tzdata=RULES_VERSION,
    )
