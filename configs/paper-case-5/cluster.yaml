# Albaker, Majzoobi, Zhao, Zhang and Khodaei (2018).
# Case 5: as Case 2, with steps and outages of 10 minutes.
# ../README.md says which figures are printed there, and which are derived, fitted or assumed.
format: 1
name: paper-case-5
currency: USD

horizon:
  start: 2026-06-01  # any day; the paper names none
  timezone: UTC
  length: 24 h
  step: 10 min

islanding:
  probability: 0.5  # a weight that puts shedding last, not a forecast
  duration: 10 min
  notice: full  # each scenario knows of its outage from midnight
  recovery: full

exchange: islanded_only
microgrids: [A, B]
tie_lines:
  - between: [A, B]
    capacity: 4 MW
