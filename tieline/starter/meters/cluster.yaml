# yaml-language-server: $schema=cluster.schema.json
# Three sites on one bus, to try `tieline backtest`. Their meter files are invented.
format: 1
name: my-study
currency: EUR

horizon:
  start: 2026-06-01  # the first day to play; the files begin four weeks earlier, for the forecasts
  timezone: Europe/Berlin
  length: 1 day  # how far each plan looks ahead
  step: 1 h  # and how often there is a new one

exchange: always
microgrids: [home, bakery, flats]
buses:
  - name: street
    members: [home, bakery, flats]
    capacity: 20 kW
    fee: 0.02 EUR/kWh
    import_limit: 10 kW  # the transformer
    margin: 1 kW  # plans keep this clear of it, since forecasts are wrong
