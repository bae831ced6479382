# Five invented neighbours that back each other up when the utility fails without warning.
# Every figure in this file is assumed. DATA-LICENSE.md credits the profiles.
format: 1
name: river-valley
currency: EUR

horizon:
  start: 2016-03-22  # the series run to March 31, through the clock change of March 27
  timezone: Europe/Berlin
  length: 1 day
  step: 15 min
  commitment_period: 1 h
  look_ahead: 4 h  # so that an outage before midnight lasts its four hours too

islanding:  # assumed: a day with a storm warning
  probability: 0.1
  duration: 4 h  # from any quarter of an hour
  notice: 0 h
  recovery: 2 h

exchange: islanded_only
microgrids: [clinic, dairy, homes, shop, workshop]
tie_lines:  # assumed
  - {between: [dairy, homes], capacity: 50 kW, reverse_capacity: 30 kW}
  - {between: [homes, shop], capacity: 40 kW}
  - {between: [shop, clinic], capacity: 40 kW}
  - {between: [clinic, workshop], capacity: 30 kW}
