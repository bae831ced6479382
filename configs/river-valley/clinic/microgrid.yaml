# A clinic with a standby diesel, and a battery that keeps a reserve for its wards.
# meter.csv holds SimBench profiles (../DATA-LICENSE.md). Every figure in this file is assumed.
format: 1
name: clinic
value_of_lost_load: 8 EUR/kWh

grid:
  import_limit: 80 kW
  export_limit: 30 kW
  price: 0.24 EUR/kWh
  export_price: 0.07 EUR/kWh

load: {file: meter.csv, column: Load (kW), unit: kW}
load_tiers:
  - {name: wards, share: 0.4, value_of_lost_load: 60 EUR/kWh}

renewables:
  - name: roof
    power: {file: meter.csv, column: Solar (kW), unit: kW}

generators:
  - name: diesel
    min: 15 kW
    max: 75 kW
    cost: 0.34 EUR/kWh
    no_load_cost: 2.5 EUR/h
    start_up_cost: 4 EUR
    initial_state: "off"
    start_time: 15 s
    outage_only: true  # its permit is for emergencies
    fuel_limit: 220 kWh

storage:
  - name: battery
    capacity: 60 kWh
    max: 40 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 75 %
    final_energy: initial
    reserve: 50 %
    floor: 5 %
    wear_cost: 0.04 EUR/kWh

inverters:
  - {name: hybrid, max: 45 kW, devices: [roof, battery]}
