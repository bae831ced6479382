"""YAML as editors save it, its limits, and the wording of its faults."""

import re

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tieline.studies.load import load_study
from tieline_protocol.documents.document import MOST_PROBLEMS, read_document
from tieline_protocol.documents.doubts import doubts_in
from tieline_protocol.documents.limits import MAX_YAML_BYTES
from tieline_protocol.errors import InputError

CLUSTER = """\
format: 1
name: test
currency: EUR
horizon: {start: 2026-06-01, length: 2 h}
microgrids: [A]
"""
SITE = """\
format: 1
name: A  # Süd
value_of_lost_load: 5 EUR/kWh
load: {unit: kW, values: [1, 2]}
generators:
  - &unit
    name: no
    cost: 0.3 EUR/kWh
    max: 5 kW
    must_run: [00:00, 14:00]
  - <<: *unit
    name: G2
    max: 7 kW
"""


def load(folder, site=SITE, cluster=CLUSTER):
    (folder / "A").mkdir(exist_ok=True)
    (folder / "cluster.yaml").write_text(cluster)
    (folder / "A/microgrid.yaml").write_bytes(site.encode() if isinstance(site, str) else site)
    return load_study(folder).sites["A"]


def problems(folder, site=SITE, cluster=CLUSTER):
    with pytest.raises(InputError) as caught:
        load(folder, site, cluster)
    return [str(problem).removeprefix(f"{folder}/") for problem in caught.value.problems]


SAVED = {
    "as it is": SITE,
    **{
        name: SITE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "Windows line ends": SITE.replace("\n", "\r\n"),
    "old Mac line ends": SITE.replace("\n", "\r"),
    "tabs between tokens": SITE.replace(": ", ":\t").replace("  #", "\t#").replace("\n", "\t\n"),
    "no-break spaces after keys": SITE.replace(": ", ":\xa0"),
    "document marks": f"---\n{SITE}...\n",
    "no-break spaces in amounts": SITE.replace(" kW\n", "\xa0kW\n"),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_is_saved_anchors_merges_and_times_are_read(tmp_path, name):
    units = load(tmp_path, SAVED[name]).generators
    assert [(unit.name, unit.max, unit.cost, unit.must_run) for unit in units] == [
        ("no", 0.005, pytest.approx(300), ((0, 840),)),
        ("G2", 0.007, pytest.approx(300), ((0, 840),)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("max: 7 kW", "max: 7", 13, "Write the unit too: `7 kW`"),
        ("max: 7 kW", "max: '7'", 13, "Write the unit too: `7 kW`"),
        ("max: 7 kW", "max: 7 mW", 13, "Write `MW` for mega"),
        ("max: 7 kW", "max: 7 kWh", 13, "`kWh` is not a unit of power"),
        ("max: 7 kW", "max: 7,500 kW", 13, "`7500 kW` or `7.5 kW`"),
        ("max: 7 kW", "max: -7 kW", 13, "`-7 kW` is out of range"),
        ("max: 7 kW", "max: 1e30 kW", 13, "past the limit of 1e+06 MW"),
        ("max: 7 kW", "max:", 13, "an empty value"),
        ("max: 7 kW", "Max: 7 kW", 13, "given twice, in two spellings"),
        ("max: 7 kW", "7: 7 kW", 13, "unknown key"),
        ("max: 7 kW", "name: G3", 13, "given twice; it is also in line 12"),
        ("    max: 7 kW", "\tmax: 7 kW", 13, "Indent with spaces"),
        ("    max: 7 kW", "\xa0\xa0\xa0\xa0max: 7 kW", 13, "ordinary spaces"),
        ("name: G2", "name: 2", 12, "Put it in quotes"),
        ("name: G2", "name: G\x07", 12, "control character U+0007"),
        ("name: G2", "name: !!python/name:os.getcwd x", 12, "is not supported"),
        ("name: G2", "name: !!int two", 12, "cannot be read"),
        ("name: G2", "name: a: b", 12, "put quotes around"),
        ("*unit", "*other", 11, "undefined alias"),
        ("5 EUR", "5 USD", 3, "The cluster's currency is EUR"),
        ("value_of_lost_load", "value_of_lost_laod", 3, "Did you mean `value_of_lost_load`?"),
        ("values:", "valeus:", 4, "Did you mean `values`?"),
        ("unit: kW, values: [1, 2]", "file: a, colum: b, unit: kW", 4, "Did you mean `column`?"),
        ("generators:", "pv:", 5, "Did you mean `renewables`?"),
        ("generators:", "feed_in:", 5, "`export_price`, indented under `grid`"),
        ("generators:", "generators: []\ngenerators:", 6, "items of both in one list"),
        ("load: {unit", "load: 1 kW\nload: {file: a, unit", 5, "`column: [A, B]`"),
        ("max: 7 kW", "min_time: 1 h", 13, "`min_up` or `min_down`"),
        ("format: 1\n", "", 1, "Add the line `format: 1`"),
        ("value_of_lost_load: 5 EUR/kWh\n", "", 1, "`value_of_lost_load: 5 EUR/kWh`"),
        ("[1, 2]", "[1, .nan]", 4, "a finite number"),
        ("[1, 2]", "[1,5, 2,5]", 4, "`1,5` may be one number or two"),
        ("format: 1", "format: 2", 1, "reads format 1, not `2`"),
        (SITE, "# nothing", 1, "the file is empty"),
        (SITE, "- a list", 1, "expected keys with values"),
    ],
    ids=lambda given: str(given)[:20],
)
def test_one_fault_gives_one_message_with_its_line(tmp_path, old, new, line, words):
    (problem,) = problems(tmp_path, SITE.replace(old, new))
    assert problem.startswith(f"A/microgrid.yaml:{line}: ") and words in problem


def test_a_name_in_windows_1252_is_read_with_a_notice(tmp_path):
    assert load(tmp_path, SITE.replace("G2", "Süd").encode("cp1252")).generators[1].name == "Süd"
    (doubt,) = map(str, doubts_in(read_document(tmp_path / "A/microgrid.yaml")))
    assert ":12: " in doubt and "save the file as UTF-8" in doubt


@pytest.mark.parametrize("typed", ["efficiency: 81", "efficency: 0.81", "round_trip: 81 %"])
def test_one_efficiency_is_told_both_keys_and_its_square_root(tmp_path, typed):
    site = f"{SITE}storage: [{{name: S, capacity: 1 kWh, max: 1 kW, {typed}}}]"
    (problem,) = problems(tmp_path, site)
    assert "both `charge_efficiency` and `discharge_efficiency`" in problem and "`90 %`" in problem


def test_the_examples_for_missing_keys_make_a_sound_device(tmp_path):
    site = SITE + "vehicles:\n  - floor: 0\n"
    lines = [re.search("as in `(.+?)`", each)[1] for each in problems(tmp_path, site)]
    assert load(tmp_path, site + "".join(f"    {each}\n" for each in lines)).vehicles


@pytest.mark.parametrize(
    ("right", "typed"),
    [
        ("A/microgrid.yaml", "microgrid.yml"),
        ("A/microgrid.yaml", "microgrid.yaml.txt"),
        ("cluster.yaml", "cluster.yml"),
    ],
)
def test_a_file_with_another_ending_is_noticed(tmp_path, right, typed):
    load(tmp_path)
    (tmp_path / "cluster.schema.json").touch()
    (path := tmp_path / right).rename(path.with_name(typed))
    with pytest.raises(InputError, match=f"`{typed}`, rename it to `{path.name}`"):
        load_study(tmp_path)


def test_an_impossible_date_has_its_line(tmp_path):
    (problem,) = problems(tmp_path, cluster=CLUSTER.replace("06-01", "02-30"))
    assert problem.startswith("cluster.yaml:4: horizon.start: `2026-02-30` is not a date")


def test_all_faults_come_at_once_in_the_order_of_the_file(tmp_path):
    text = SITE.replace("7 kW", "7").replace("name: A", "nmae: A").replace("5 EUR/kWh", "high")
    assert [problem.split(":")[1] for problem in problems(tmp_path, text)] == ["2", "3", "13"]


def test_a_mistake_throughout_a_list_does_not_flood_the_screen(tmp_path):
    found = problems(tmp_path, SITE.replace("[1, 2]", str(["x"] * (MOST_PROBLEMS + 50))))
    assert len(found) == MOST_PROBLEMS + 1 and "50 more faults" in found[-1]


def doubling(form):
    levels = (f"k{n + 1}: &k{n + 1} {form.format(', '.join([f'*k{n}'] * 9))}" for n in range(9))
    return "\n".join(["k0: &k0 {a: 1}", *levels])


PAST_LIMITS = {
    "size": ("#" * (MAX_YAML_BYTES + 1), "limit of 2 MiB"),
    "brackets": ("a: " + "[" * 100_000, "more than 32 levels"),
    "indents": ("".join(f"{' ' * n}a:\n" for n in range(1000)), "more than 32 levels"),
    "aliases": (doubling("[{}]"), "1,000,000 values"),
    "merges": (doubling("{{<<: [{}]}}"), "1,000,000 values"),
    "chain": ("- &k0 a\n" + "".join(f"- &k{n + 1} [*k{n}]\n" for n in range(999)), "32 levels"),
    "circle": ("a: &a [*a]", "its own anchor"),
    "digits": ("a: " + "9" * 5000, "cannot be read"),
}


@pytest.mark.parametrize("name", PAST_LIMITS)
def test_a_file_past_a_limit_is_refused(tmp_path, name):
    text, words = PAST_LIMITS[name]
    (problem,) = problems(tmp_path, text)
    assert words in problem


@settings(max_examples=300, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(
    st.integers(0, len(SITE)),
    st.integers(0, 8),
    st.sampled_from([*"[]{}:,&*!|>'\"%@`#-?\t\n\0=~", "", "<<: ", "? ", "null", "\n  ", "1e999"]),
)
def test_any_slip_is_read_or_refused_with_a_line(tmp_path_factory, at, length, typed):
    try:
        site = load(tmp_path_factory.mktemp("s"), SITE[:at] + typed + SITE[at + length :])
    except InputError as error:
        assert all("microgrid.yaml:" in each.place and each.fix for each in error.problems)
    else:
        assert site.name == "A"
