# Microgrid A of Albaker et al. (2018). Only A's agent reads this file.
format: 1
name: A
value_of_lost_load: 10000 USD/MWh

grid:
  limit: 10 MW
  price:
    unit: USD/MWh
    values: [
      15.03, 10.97, 13.51, 15.36, 18.51, 21.8,               # hours 1-6
      17.3, 22.83, 21.84, 27.09, 37.06, 68.95,               # hours 7-12
      65.79, 66.57, 65.44, 79.79, 115.45, 110.28,            # hours 13-18
      96.05, 90.53, 77.38, 70.95, 59.42, 56.68,              # hours 19-24
    ]

load:  # Case 2's, times 1.35
  unit: MW
  values: [
    12.15, 11.88, 11.7855, 12.5685, 12.231, 12.258,        # hours 1-6
    14.0805, 15.2145, 15.579, 16.389, 16.8075, 16.875,     # hours 7-12
    19.3725, 21.249, 21.3705, 21.843, 22.4505, 22.464,     # hours 13-18
    21.654, 21.5865, 19.4805, 18.1305, 13.662, 13.149,     # hours 19-24
  ]

renewables:
  - name: solar-and-wind
    power:
      unit: MW
      values: [
        0, 0, 0, 0, 0.63, 0.8,                                 # hours 1-6
        0.62, 0.71, 0.68, 0.35, 0.62, 1.11,                    # hours 7-12
        1.21, 1.57, 1.23, 1.28, 1.05, 0.82,                    # hours 13-18: 17-18 derived
        0.71, 0.92, 0.57, 0.6, 0, 0,                           # hours 19-24: assumed
      ]

generators:
  - name: G1
    cost: 27.7 USD/MWh
    min: 1 MW
    max: 5 MW
    min_up: 3 h
    min_down: 3 h
    ramp: 2.5 MW/h
  - name: G2
    cost: 39.1 USD/MWh
    min: 1 MW
    max: 5 MW
    min_up: 3 h
    min_down: 3 h
    ramp: 2.5 MW/h
  - name: G3
    cost: 61.3 USD/MWh
    min: 0.8 MW
    max: 3 MW
    min_up: 1 h
    min_down: 1 h
    ramp: 3 MW/h
  - name: G4
    cost: 65.6 USD/MWh
    min: 0.8 MW
    max: 3 MW
    min_up: 1 h
    min_down: 1 h
    ramp: 3 MW/h

storage:
  - name: DES1
    capacity: 10 MWh
    min: 0.4 MW
    max: 2 MW
    min_charge_time: 5 h
    min_discharge_time: 5 h
    charge_efficiency: 1.0
    discharge_efficiency: 0.95
    initial_energy: 0 MWh  # assumed
