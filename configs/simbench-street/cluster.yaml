# 10 sites behind one transformer. DATA-LICENSE.md credits their data.
# Every figure in this file is assumed, and the import limit is set to bind.
format: 1
name: simbench-street
currency: EUR

horizon:
  start: 2016-05-02
  timezone: Europe/Berlin
  length: 1 day
  step: 60 min
  commitment_period: 60 min

exchange: always
microgrids: [site01, site02, site03, site04, site05, site06, site07, site08, site09, site10]
buses:
  - name: street
    members: [site01, site02, site03, site04, site05, site06, site07, site08, site09, site10]
    capacity: 30 kW
    fee: 0.02 EUR/kWh
    import_limit: 2.8 kW
    export_limit: 1.1 kW
    shares:  # each site's use on this day, in kWh
      site01: 5.9
      site02: 5.9
      site03: 7.6
      site04: 1.7
      site05: 5.9
      site06: 5.1
      site07: 14.5
      site08: 34.0
      site09: 5.1
      site10: 6.1
