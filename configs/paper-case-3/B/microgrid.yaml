# Microgrid B of Albaker et al. (2018). Only B's agent reads this file.
format: 1
name: B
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

load:
  unit: MW
  values: [
    17.05, 16.6, 15.62, 17.35, 18.07, 19.12,               # hours 1-6
    18.51, 17.31, 17.6, 18.1, 18.6, 19.1,                  # hours 7-12: 9-12 fitted
    21.33, 22.69, 23.89, 24.2, 24.76, 24.59,               # hours 13-18: 13-15 derived, 16 fitted
    22.11, 21.93, 19.62, 17.39, 17.09, 16.69,              # hours 19-24
  ]

renewables:
  - name: solar-and-wind
    power:
      unit: MW
      values: [
        0, 0, 0, 0, 0.71, 0.92,                                # hours 1-6
        0.79, 0.83, 0.79, 0.47, 0.74, 1.31,                    # hours 7-12
        1.47, 1.69, 1.31, 1.36, 1.19, 1.03,                    # hours 13-18: 17-18 fitted
        0.89, 1.13, 0.61, 0.69, 0, 0,                          # hours 19-24: derived to 21, then assumed
      ]

generators:
  - name: G1
    cost: 26.8 USD/MWh
    min: 1 MW
    max: 6 MW
    min_up: 3 h
    min_down: 3 h
    ramp: 3 MW/h
  - name: G2
    cost: 35.5 USD/MWh
    min: 1 MW
    max: 6 MW
    min_up: 3 h
    min_down: 3 h
    ramp: 3 MW/h
  - name: G3
    cost: 64.1 USD/MWh
    min: 0.8 MW
    max: 3 MW
    min_up: 1 h
    min_down: 1 h
    ramp: 3 MW/h
  - name: G4
    cost: 72.3 USD/MWh
    min: 0.8 MW
    max: 3 MW
    min_up: 1 h
    min_down: 1 h
    ramp: 3 MW/h
  - name: G5
    cost: 85.6 USD/MWh
    min: 1 MW
    max: 3 MW
    min_up: 1 h
    min_down: 1 h
    ramp: 3 MW/h

adjustable_loads:
  - name: L1
    min: 0 MW
    max: 0.4 MW
    energy: 1.6 MWh
    window: ["10:00", "15:00"]
    min_run: 1 h
  - name: L2
    min: 0 MW
    max: 0.4 MW
    energy: 1.6 MWh
    window: ["14:00", "19:00"]
    min_run: 1 h
  - name: L3
    min: 0.02 MW
    max: 0.8 MW
    energy: 2.4 MWh
    window: ["15:00", "18:00"]
    min_run: 1 h
  - name: L4
    min: 0.02 MW
    max: 0.8 MW
    energy: 2.4 MWh
    window: ["13:00", "22:00"]
    min_run: 1 h
  - name: L5
    min: 1.8 MW
    max: 2 MW
    energy: 47 MWh
    window: ["00:00", "24:00"]
    min_run: 24 h
