"""Place stamped rows in time: from which instant, and until which, each value holds."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, tzinfo

import numpy as np

from tieline_agent.series.faults import FileFaultError, as_yaml
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.formats.table import Table
from tieline_agent.series.resampling.spacing import row_lengths, usual_step
from tieline_agent.series.resampling.spans import Spans, horizon_edges
from tieline_agent.series.stamps.clock_readings import EPOCH, Stamps
from tieline_agent.series.stamps.dates import NO_YEAR
from tieline_agent.series.stamps.stamp_text import DAY
from tieline_agent.series.stamps.words import speaks_of_end
from tieline_agent.series.stamps.zones import as_datetime, instants_of, standard_time
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.cluster.timeline import Timeline

_HOUR = 3600
_QUARTER_HOUR = 900


def closing_midnights(stamps: Stamps) -> Stamps:
    """Some meters end each day with `00:00` under that day's own date, where they mean 24:00."""
    clocks = stamps.wall - stamps.days * DAY
    moves = np.diff(stamps.wall, prepend=stamps.wall[0])
    is_midnight = clocks == 0
    is_in_order = (moves[~is_midnight] < 0).sum() <= len(moves) / 1000 + 1
    is_closing = is_midnight.any() and (moves[is_midnight] == -clocks.max()).all()
    if not (is_closing and is_in_order and clocks.any()) or (stamps.length > 0).any():
        return stamps
    return replace(stamps, wall=stamps.wall + DAY * is_midnight)


@dataclass(frozen=True)
class Placer:
    table: Table
    keys: FileSeries
    timeline: Timeline
    zone: tzinfo
    heading: str
    values: Floats
    """A value, or NaN, for each row of the table."""

    def place(self, stamps: Stamps) -> Spans:
        if usual_step(stamps.wall) >= 120:  # loggers stamp a few seconds late
            stamps = replace(stamps, wall=(stamps.wall + 30) // 60 * 60)
        if self.keys.stamps != "start":
            stamps = closing_midnights(stamps)
        step = round((self.keys.interval or 0) * _HOUR) or stamps.counted or usual_step(stamps.wall)
        step = step or self._length_of_lone_row(stamps)
        is_end = self._marks_ends(stamps, step)
        stamps = self._on_the_grid(stamps, step, is_end)
        if stamps.repeats:
            stamps = self._repeated(stamps, is_end)
        if stamps.repeats == "yearly":  # a typical year knows no clock changes
            zone = standard_time(self.zone, self.timeline.begins.year)
            return replace(self, zone=zone)._spans(stamps, step, is_end)
        return self._spans(stamps, step, is_end)

    def moments(self, stamps: Stamps) -> tuple[Ints, Ints]:
        """Rows and their instants, for readings that are taken at a moment."""
        if stamps.repeats:
            stamps = self._repeated(stamps, is_end=False)
        own = self
        if stamps.repeats == "yearly":
            own = replace(self, zone=standard_time(self.zone, self.timeline.begins.year))
        instants, exists = own._instants(stamps, is_end=self.keys.stamps == "end")
        return stamps.rows[exists], instants[exists]

    def _fault(self, cause: str, fix: str, row: np.integer, *stamps: str) -> FileFaultError:
        """`stamps` are the values of that key which would settle it."""
        remedies = [{"stamps": each} for each in stamps]
        return FileFaultError(cause, fix, self.table.row_number(row), remedies=remedies)

    def _length_of_lone_row(self, stamps: Stamps) -> int:
        if stamps.length[0] > 0:
            return int(stamps.length[0])
        cause = "every row has the same stamp, which does not show how long a row lasts."
        raise self._fault(cause, "Check `time`, or add `interval`.", stamps.rows[0])

    def _marks_ends(self, stamps: Stamps, step: int) -> bool:
        if stamps.counted or (stamps.length > 0).any():
            return False
        if self.keys.stamps:
            return self.keys.stamps == "end"
        if stamps.has_hour_24 or speaks_of_end(self.heading):
            return True
        if step < DAY and stamps.wall.min() % DAY == step and stamps.wall.max() % DAY == 0:
            raise self._fault(
                f"the stamps run from {as_datetime(stamps.wall.min()):%H:%M} to a midnight, as "
                "they do when each marks the end of its interval.",
                "Add `stamps: end`, or `stamps: start` if they mark the start.",
                stamps.rows[stamps.wall.argmin()],
                "end",
            )
        return False

    def _on_the_grid(self, stamps: Stamps, step: int, is_end: bool) -> Stamps:
        """A sample at ten past the hour stands for that hour."""
        phase = int(stamps.wall[0] % step)
        if self.keys.stamps == "within":
            return replace(stamps, wall=stamps.wall - stamps.wall % step)
        if not phase or _HOUR % step or (stamps.wall % step != phase).any():
            return stamps
        if (stamps.length > 0).any():
            return stamps
        if phase % _QUARTER_HOUR:
            if step == _HOUR or (is_end and step - phase <= 60):
                return replace(stamps, wall=stamps.wall - phase + (step if is_end else 0))
            return stamps
        offset = stamps.offset[0]
        first = (
            instants_of(stamps.wall[:1], self.zone)[0][0]
            if np.isnan(offset)
            else stamps.wall[0] - offset
        )
        if self.keys.stamps or is_end or (first - horizon_edges(self.timeline)[0]) % step == 0:
            return stamps
        raise self._fault(
            f"the stamp {as_datetime(stamps.wall[0]):%H:%M} may begin its interval or lie in the "
            "middle of it.",
            "Add `stamps: start`, `stamps: end` or `stamps: within`.",
            stamps.rows[0],
            *("start", "end", "within"),
        )

    def _repeated(self, stamps: Stamps, is_end: bool) -> Stamps:
        """A typical day or year, copied onto the days around the horizon."""
        days, within = np.divmod(stamps.wall - is_end, DAY)
        edges = horizon_edges(self.timeline) // DAY
        chosen, walls = [], []
        for day in range(edges[0] - 2, edges[-1] + 3):
            model = date.fromordinal(day + EPOCH).replace(year=NO_YEAR).toordinal() - EPOCH
            rows = np.flatnonzero((days == model) | (stamps.repeats == "daily"))
            wall = day * DAY + within[rows] + is_end
            if stamps.repeats == "daily":
                early, late = instants_of(wall - is_end, self.zone)
                copies = np.sign(late - early) + 1  # a skipped hour goes, a repeated one doubles
                if len(np.unique(wall)) == len(wall):
                    rows, wall = np.repeat(rows, copies), np.repeat(wall, copies)
                elif day != self.timeline.time_of(0).toordinal() - EPOCH:
                    continue  # rows that show a repeated hour are for that one day
            chosen.append(rows)
            walls.append(wall)
        if not any(map(len, chosen)):
            first, last = (as_datetime(wall) for wall in (stamps.wall.min(), stamps.wall.max()))
            cause = f"its rows run from {first:%B %d} to {last:%B %d}, outside the horizon."
            raise FileFaultError(cause, "Export the horizon's days, or change `horizon.start`.")
        return replace(stamps.take(np.concatenate(chosen)), wall=np.concatenate(walls))

    def _spans(self, stamps: Stamps, step: int, is_end: bool) -> Spans:
        fixed = step if self.keys.interval or stamps.counted else 0
        if step > _HOUR and np.isnan(stamps.offset).all():
            # Long rows, such as days, follow the clock, and so stretch when it changes.
            lengths = row_lengths(stamps.wall, stamps.length, step, fixed, is_end)
            starts = stamps.wall - lengths * is_end
            ends = instants_of(starts + lengths, self.zone)[0]
            return Spans(stamps.rows, instants_of(starts, self.zone)[0], ends)
        instants, exists = self._instants(stamps, is_end)
        stamps, instants = stamps.take(np.flatnonzero(exists)), instants[exists]
        lengths = row_lengths(instants, stamps.length, step, fixed, is_end)
        starts = instants - lengths * is_end
        return Spans(stamps.rows, starts, starts + lengths)

    def _instants(self, stamps: Stamps, is_end: bool) -> tuple[Ints, Flags]:
        early, late = instants_of(stamps.wall, self.zone)
        if is_end:
            # An interval that ends as the clock changes may be stamped by the old clock.
            old_early, old_late = (each + 1 for each in instants_of(stamps.wall - 1, self.zone))
            by_old_clock = (early > late) & (old_early == old_late)
            closing = stamps.wall[(early == late) & (old_early < old_late)]
            by_old_clock |= len(np.unique(closing)) < len(closing)
            early, late = np.where(by_old_clock, [old_early, old_late], [early, late])
        is_stated = ~np.isnan(stamps.offset)
        early[is_stated] = late[is_stated] = (stamps.wall - stamps.offset)[is_stated]
        if stamps.counted:
            self._count_from_midnight(stamps, early, late)
        edges = horizon_edges(self.timeline)
        is_needed = (np.maximum(early, late) >= edges[0]) & (np.minimum(early, late) < edges[-1])
        self._refuse_skipped_hour(stamps, early > late, is_needed)
        is_second = self._second_passes(stamps, early < late, is_needed)
        return np.where(is_second, late, early), early <= late

    def _count_from_midnight(self, stamps: Stamps, early: Ints, late: Ints) -> None:
        """On a day whose periods are numbered 1 to 23 or 1 to 25, the numbers ignore the clock."""
        for day in np.unique(stamps.wall[early != late] // DAY):
            begins, ends = instants_of(np.array([day, day + 1]) * DAY, self.zone)[0]
            elapsed = stamps.wall - day * DAY
            dated = stamps.days == day
            if elapsed[dated].max(initial=0) + stamps.counted == ends - begins:
                early[dated] = late[dated] = begins + elapsed[dated]

    def _refuse_skipped_hour(self, stamps: Stamps, is_skipped: Flags, is_needed: Flags) -> None:
        """A value in a skipped hour shows that the file is on another clock, all summer long."""
        values = self.values[stamps.rows]
        is_wrong = is_skipped & ~np.isnan(values)
        if self.keys.timezone:
            is_wrong &= is_needed & (values != 0)
        if is_wrong.any():
            index = is_wrong.argmax()
            moment = as_datetime(stamps.wall[index])
            winter = str(standard_time(self.zone, moment.year)).removeprefix("UTC") or "UTC"
            fillers = (
                ""
                if values[is_wrong].any()
                else f" If it only fills that hour with zeros, add `timezone: {self.zone}`."
            )
            raise self._fault(
                f"it has a value at {moment:%Y-%m-%d %H:%M}, a time that {self.zone} skips.",
                f"Give the file's own clock: `timezone: {as_yaml(winter)}` if it keeps standard "
                f"time all year, or `timezone: UTC`.{fillers}",
                stamps.rows[index],
            )

    def _second_passes(self, stamps: Stamps, is_repeated: Flags, is_needed: Flags) -> Flags:
        """Only the order of the rows tells the two passes through a repeated hour apart."""
        is_second = np.zeros(len(is_repeated), dtype=bool)
        for day in np.unique(stamps.wall[is_repeated] // DAY):
            on_day = stamps.wall // DAY == day
            moves = np.diff(stamps.wall[on_day & ~is_repeated])
            forward, backward = (moves > 0).sum(), (moves < 0).sum()
            indices = np.flatnonzero(on_day & is_repeated)[:: -1 if backward > forward else 1]
            totals, seen = Counter(stamps.wall[indices].tolist()), Counter[int]()
            for index, wall in zip(indices, stamps.wall[indices].tolist(), strict=True):
                is_second[index] = seen[wall] >= totals[wall] / 2
                seen[wall] += 1
            back = np.flatnonzero(np.diff(stamps.wall[indices]) < 0)
            if self.keys.readings in ("cumulative", "on_change") and len(back) == 1:
                is_second[indices] = np.arange(len(indices)) > back[0]  # a log repeats no stamp
            is_unsorted = min(forward, backward) > max(forward, backward) / 10
            differ = len(set(self.values[stamps.rows[indices]].tolist())) > len(totals)
            if is_unsorted and differ and is_needed[indices].any():
                raise self._fault(
                    f"{as_datetime(stamps.wall[indices[0]]):%Y-%m-%d %H:%M} comes twice in "
                    f"{self.zone}, and the rows are in no order that tells which is which.",
                    "Point `time` at a column in UTC or with offsets, or export the rows in order.",
                    stamps.rows[indices[0]],
                )
        return is_second
