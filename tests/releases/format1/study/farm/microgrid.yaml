format: 1
name: farm
value_of_lost_load: 4 EUR/kWh
grid:
  import_limit: 90 kW
  export_limit: 20 kW
  price: {unit: EUR/kWh, values: [0.14, 0.15, 0.22, 0.2, 0.19, 0.27, 0.36, 0.18]}
  export_price: 0.05 EUR/kWh
  demand_charge: 0.4 EUR/kW
  peak_so_far: 20 kW
load: {unit: kW, values: [12, 14, 26, 22, 20, 24, 30, 16]}
generators:
  - name: biogas
    cost_curve:
      - {up_to: 40 kW, cost: 0.24 EUR/kWh}
      - {up_to: 70 kW, cost: 0.33 EUR/kWh}
    min: 10 kW
    max: 70 kW
    min_up: 6 h
    min_down: 3 h
    ramp: 20 kW/h
    start_up_cost: 2 EUR
    shut_down_cost: 0.5 EUR
    no_load_cost: 0.3 EUR/h
    must_run: ["18:00", "21:00"]
    unavailable: ["03:00", "06:00"]
    initial_state: "on"
    initial_time: 3 h
    initial_output: 15 kW
adjustable_loads:
  - name: pump
    min: 2 kW
    max: 8 kW
    energy: 36 kWh
    window: ["21:00", "06:00"]
    min_run: 3 h
    unmet_cost: 1 EUR/kWh
