# yaml-language-server: $schema=cluster.schema.json
# What all members know. Each holds the same copy of this file.
format: 1
name: my-study
currency: USD  # of every price in the study

horizon:
  start: 2026-06-01
  timezone: UTC  # your own clock, such as America/Denver or Europe/Berlin
  length: 1 day
  step: 1 h  # or 15 min, to follow a meter

# The utility outages to prepare for. Remove this section to plan for none.
islanding:
  probability: 0.05  # of an outage on this day
  duration: 1 h
  starts: ["07:00", "12:00", "18:00"]  # without this, at any step, which takes longer to plan
  notice: 0 h  # it comes without warning
  recovery: 2 h  # then the sites are back on their plans

exchange: islanded_only  # or `always`, to trade on the tie lines all day

# Each has a folder of the same name, which only its owner needs to see.
microgrids: [farm, school]
tie_lines:
  - between: [farm, school]
    capacity: 40 kW
