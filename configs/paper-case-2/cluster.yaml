# Albaker, Majzoobi, Zhao, Zhang and Khodaei (2018).
# Case 2: the two microgrids joined by a 4 MW tie line.
# ../README.md says which figures are printed there, and which are derived, fitted or assumed.
format: 1
name: paper-case-2
currency: USD

horizon:
  start: 2026-06-01  # any day; the paper names none
  timezone: UTC
  length: 24 h
  step: 60 min

islanding:
  probability: 0.5  # a weight that puts shedding last, not a forecast
  duration: 1 h
  notice: full  # each scenario knows of its outage from midnight
  recovery: full

exchange: islanded_only
microgrids: [A, B]
tie_lines:
  - between: [A, B]
    capacity: 4 MW
