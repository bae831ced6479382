format: 1
name: school
value_of_lost_load: 3 EUR/kWh
grid:
  limit: 80 kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["15:00", "21:00"], weekdays: [Mon-Fri], months: [Apr-Sep], value: 0.32}
    otherwise: 0.16
  export_price: 0.06 EUR/kWh
load:
  file: meter.csv
  column: Load
  unit: kW
  time: Time
  timezone: Europe/Berlin
  stamps: start
  gaps: interpolate
renewables:
  - name: roof
    power: {file: meter.csv, column: Solar, unit: kW, scale: 1.5, negatives: zero}
storage:
  - name: battery
    capacity: 40 kWh
    max_charge: 8 kW
    max_discharge: 10 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.94
    initial_energy: 20 kWh
    final_energy: initial
    reserve: 6 kWh
    wear_cost: 0.01 EUR/kWh
adjustable_loads:
  - {name: boiler, max: 5 kW, energy: 18 kWh, window: ["09:00", "18:00"], unmet_cost: 0.8 EUR/kWh}
disclosure:
  price_step: 0.001 EUR/kWh
  max_export: 30 kW
  max_import: 35 kW
