# A housing estate with solar roofs, a shared battery and cars to charge overnight.
# meter.csv holds SimBench profiles (../DATA-LICENSE.md). Every figure in this file is assumed.
format: 1
name: homes
value_of_lost_load: 5 EUR/kWh

grid:
  limit: 120 kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["22:00", "06:00"], value: 0.21}
      - {hours: ["17:00", "20:00"], weekdays: [Mon-Fri], value: 0.38}
    otherwise: 0.29
  export_price: 0.08 EUR/kWh

load: {file: meter.csv, column: Load (kW), unit: kW}

renewables:
  - name: roofs
    power: {file: meter.csv, column: Solar (kW), unit: kW}

storage:
  - name: shared-battery
    capacity: 80 kWh
    max_charge: 25 kW
    max_discharge: 35 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 30 kWh
    final_energy: initial
    wear_cost: 0.04 EUR/kWh

adjustable_loads:
  - name: cars
    max: 33 kW
    energy: 90 kWh
    window: ["19:00", "07:00"]
    unmet_cost: 0.8 EUR/kWh
