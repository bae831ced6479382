# A dairy farm whose biogas engine has power to spare.
# meter.csv holds SimBench profiles (../DATA-LICENSE.md). Every figure in this file is assumed.
format: 1
name: dairy
value_of_lost_load: 6 EUR/kWh

grid:
  import_limit: 60 kW
  export_limit: 100 kW
  price: 0.25 EUR/kWh
  export_price: 0.08 EUR/kWh

load: {file: meter.csv, column: Load (kW), unit: kW}

renewables:
  - name: barn-roof
    power: {file: meter.csv, column: Solar (kW), unit: kW}
  - name: turbine
    power: {file: meter.csv, column: Wind (kW), unit: kW}

generators:
  - name: biogas
    min: 20 kW
    max: 80 kW
    cost_curve:
      - {up_to: 50 kW, cost: 0.11 EUR/kWh}
      - {up_to: 80 kW, cost: 0.15 EUR/kWh}
    no_load_cost: 1 EUR/h
    start_up_cost: 3 EUR
    shut_down_cost: 1 EUR
    min_up: 3 h
    min_down: 2 h
    unavailable: ["03:00", "05:00"]  # while the digester is fed
    initial_state: "on"
    initial_time: 6 h
    initial_output: 20 kW
    start_time: 15 min

buffered_loads:
  - name: ice-bank  # cools the milk after each milking
    max: 10 kW
    capacity: 30 kWh
    initial_energy: 50 %
    losses: 0.5 %/h
    unmet_cost: 1 EUR/kWh
    demand:
      unit: kW
      time_of_use:
        - {hours: ["06:00", "08:00"], value: 10}
        - {hours: ["17:00", "19:00"], value: 10}
      otherwise: 0
