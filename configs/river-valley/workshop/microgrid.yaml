# A joinery that pays for its monthly peak, and dries timber when that suits.
# meter.csv holds SimBench profiles (../DATA-LICENSE.md). Every figure in this file is assumed.
format: 1
name: workshop
value_of_lost_load: 10 EUR/kWh

grid:
  import_limit: 75 kW
  export_limit: 0 kW
  price: 0.2 EUR/kWh
  demand_charges:
    - {price: 9 EUR/kW, hours: ["07:00", "20:00"], weekdays: [Mon-Fri]}
  peak_so_far: 50 kW

load: {file: meter.csv, column: Load (kW), unit: kW}

adjustable_loads:
  - name: kiln
    min: 8 kW
    max: 15 kW
    energy: 60 kWh
    window: ["05:00", "22:00"]
    min_run: 3 h
    unmet_cost: 0.5 EUR/kWh
