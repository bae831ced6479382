"""With no notice, no dispatch may depend on how long the outage will last."""

import numpy as np

from tieline.verify.books import Books


def check_unknown_duration(books: Books) -> None:
    timeline, saved = books.check.timeline, books.saved
    if timeline.has_notice:
        return
    outages = sorted(enumerate(timeline.scenarios[1:], 1), key=lambda each: each[1].outage.stop)
    longest = {(each.outage.start, each.affected): index for index, each in outages}
    like = [0] + [longest[each.outage.start, each.affected] for each in timeline.scenarios[1:]]
    for key, table in saved.taken.items():
        # A vehicle's unmet energy is no power: it is booked once the outage is over.
        if (key[0], key[2]) != ("vehicle", "unserved"):
            what = f"{' '.join(key)} differs from that in a longer outage"
            books.check.at_most("foresight", what, np.abs(table - table[like]), 0, saved.is_outage)
