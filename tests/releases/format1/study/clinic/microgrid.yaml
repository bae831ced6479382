format: 1
name: clinic
value_of_lost_load: 5 EUR/kWh
grid:
  limit: 60 kW
  price: {unit: EUR/kWh, values: [0.15, 0.21, 0.24, 0.28]}
load: {unit: kW, values: [14, 13, 18, 24, 23, 21, 22, 16]}
load_tiers:
  - {name: theatre, share: 0.3, value_of_lost_load: 20 EUR/kWh}
  - {name: laundry, power: 3 kW, value_of_lost_load: 1.5 EUR/kWh}
generators:
  - {name: standby, cost: 1.2 EUR/kWh, max: 4 kW}
storage:
  - name: ups
    capacity: 30 kWh
    min: 1 kW
    max: 6 kW
    min_charge_time: 3 h
    min_discharge_time: 3 h
    initial_energy: 15 kWh
    final_energy: 12 kWh
accept_loss: true
