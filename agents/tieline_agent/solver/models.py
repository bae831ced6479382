"""Compile a site once, and write each later horizon's numbers into the compiled arrays."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var

from tieline_agent.devices.editing import Numbers
from tieline_agent.devices.parts import Block
from tieline_agent.devices.setting import Setting
from tieline_agent.site.balance import add_site
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.updating import shape_of_site, update_site
from tieline_agent.solver.layout import Layout
from tieline_agent.solver.program import Compiler, Program, collector_paused
from tieline_protocol.arrays import Floats, Ints
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class _Part:
    """A variable or a rule."""

    is_rule: bool
    places: slice
    index: list[object]

    @cached_property
    def slots(self) -> Ints:
        return (
            np.array(self.index, dtype=np.int64)
            .reshape(len(self.index), -1 if self.index else 2)[:, :2]
            .T
        )


@dataclass(frozen=True)
class _Template:
    program: Program
    layout: Layout
    parts: dict[str, _Part]
    constant: float = 0.0
    """The part of the costs' constant that an update writes."""


class Models:
    """The compiled models of one site, by shape. It keeps the `most` that were used last."""

    def __init__(self, most: int = 0) -> None:
        self._most = most
        self._kept: dict[Hashable, _Template] = {}
        self.built = self.updated = 0

    def compiled(self, site: Microgrid, setting: Setting) -> tuple[Program, Layout]:
        shape = shape_of_site(site, setting) if self._most else None
        if template := self._kept.pop(shape, None):
            self._kept[shape], self.updated = template, self.updated + 1
            return _edited(template, site, setting).result()
        with collector_paused():
            template = _build(site, setting, is_kept=shape is not None)
        self.built += 1
        if shape is not None:
            self._kept[shape] = replace(
                template, constant=_edited(template, site, setting).constant
            )
            self._kept = dict(list(self._kept.items())[-self._most :])
        return template.program, template.layout


def _build(site: Microgrid, setting: Setting, *, is_kept: bool) -> _Template:
    """Nothing of Pyomo's outlives this call, so the collector's first pass frees it all."""
    model = ConcreteModel()
    parts = add_site(model, site, setting)
    compiler = Compiler(model)
    program = compiler.compile(model.expected_cost, parts)
    layout = Layout.of(model, parts, compiler, setting)
    return _Template(program, layout, _parts_of(model) if is_kept else {})


def _parts_of(model: Block) -> dict[str, _Part]:
    """Columns and rows stand in the order of their components."""
    found = {}
    for kind in (Var, Constraint):
        place = 0
        for each in model.component_objects(kind):
            found[each.name] = _Part(kind is Constraint, slice(place, place + len(each)), [*each])
            place += len(each)
    return found


def _edited(template: _Template, site: Microgrid, setting: Setting) -> "_Editor":
    editor = _Editor(template, setting.timeline)
    largest = max(weight for _, weight, is_optional in template.layout.losses if not is_optional)
    update_site(editor.within, site, setting, largest)
    return editor


class _Editor:
    """An `Edit` of copies of a template's arrays."""

    def __init__(self, template: _Template, timeline: Timeline) -> None:
        self._template, self._timeline, program = template, timeline, template.program
        self._columns = np.stack([program.lower, program.upper])
        self._rows = np.stack([program.row_lower, program.row_upper])
        # The weighed cost, and then the three of a schedule.
        self._costs = np.vstack([program.cost, np.zeros((3, len(program.cost)))])
        for dense, (columns, weights, _) in zip(
            self._costs[1:], template.layout.costs, strict=True
        ):
            dense[columns] = weights
        self._prefix, self.constant = "", 0.0

    def within(self, block: str) -> "_Editor":
        self._prefix = block and f"{block}."
        return self

    def slots(self, name: str) -> Ints:
        return self._part(name).slots

    def bound(self, name: str, lower: Numbers | None, upper: Numbers | None) -> None:
        part = self._part(name)
        for side, new in zip(
            self._rows if part.is_rule else self._columns, (lower, upper), strict=True
        ):
            if new is not None:
                side[part.places] = np.where(np.isnan(new), side[part.places], new)

    def price(self, name: str, by_step: Floats) -> None:
        timeline, (scenarios, steps) = self._timeline, self.slots(name)
        normal = timeline.step_hours * (scenarios == 0)
        later = normal * (steps >= timeline.kept_steps)
        hours = np.stack([timeline.weighed.slot_hours, timeline.slot_hours, normal, later])
        self._costs[:, self._part(name).places] = hours * by_step[steps]

    def price_in_outages(self, name: str, price: float) -> None:
        scenarios, _ = self.slots(name)
        for costs, weights in zip(
            self._costs, (self._timeline.weighed, self._timeline), strict=False
        ):
            odds = np.array([each.probability for each in weights.scenarios])
            costs[self._part(name).places] = odds[scenarios] * price

    def price_after(self, name: str, prices: Floats, constant: float) -> None:
        self._costs[:, self._part(name).places] = prices
        self.constant += constant

    def result(self) -> tuple[Program, Layout]:
        template, (cost, *costs) = self._template, self._costs
        more = self.constant - template.constant
        program = replace(
            template.program,
            cost=cost,
            offset=template.program.offset + more,
            lower=self._columns[0],
            upper=self._columns[1],
            row_lower=self._rows[0],
            row_upper=self._rows[1],
        )
        terms = [
            (np.flatnonzero(dense), dense[dense != 0], constant + more)
            for dense, (_, _, constant) in zip(costs, template.layout.costs, strict=True)
        ]
        return program, replace(template.layout, costs=terms)

    def _part(self, name: str) -> _Part:
        return self._template.parts[self._prefix + name]
