format: 1
name: hamlet
currency: EUR
horizon:
  start: 2026-06-01
  timezone: Europe/Berlin
  length: 1 day
  step: 3 h
  commitment_period: 3 h
  look_ahead: 6 h
islanding:
  durations:
    - {duration: 3 h, probability: 0.1}
    - {duration: 6 h, probability: 0.04}
  starts: ["09:00", "18:00"]
  notice: 0 h
  recovery: 3 h
exchange: islanded_only
microgrids: [farm, school, clinic]
tie_lines:
  - between: [farm, school]
    capacity: 40 kW
    reverse_capacity: 25 kW
  - between: [school, clinic]
    capacity: {unit: kW, values: [15, 12]}
