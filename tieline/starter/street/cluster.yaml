# yaml-language-server: $schema=cluster.schema.json
# What all members know. Each holds the same copy of this file.
format: 1
name: my-study
currency: EUR  # of every price in the study

horizon:
  start: 2026-06-01
  timezone: UTC  # your own clock, such as America/Denver or Europe/Berlin
  length: 1 day
  step: 1 h  # or 15 min, to follow a meter

exchange: always  # share power all day, and not only in outages

# Each has a folder of the same name, which only its owner needs to see.
microgrids: [bakery, no-1, no-2, no-3]

buses:
  - name: street
    members: [bakery, no-1, no-2, no-3]
    capacity: 15 kW  # the most that one member takes from the others, or gives
    fee: 0.02 EUR/kWh  # to the grid's owner, on what a member takes from the others
    # The transformer: limits on the sum of the members' utility imports.
    import_limit: 12 kW
    export_limit: {unit: kW, values: [12, 12, 5, 5, 12, 12]}  # spread evenly over the day
    # What each may use alone, or if the coordinator is gone. Without this, equal parts.
    shares: {bakery: 3, no-1: 1, no-2: 1, no-3: 1}
