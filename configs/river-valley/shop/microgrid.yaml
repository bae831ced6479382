# A supermarket with solar panels, cold rooms and a delivery van, and no backup of its own.
# meter.csv holds SimBench profiles (../DATA-LICENSE.md). Every figure in this file is assumed.
format: 1
name: shop
value_of_lost_load: 7 EUR/kWh

grid:
  limit: 70 kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["06:00", "22:00"], value: 0.26}
    otherwise: 0.19
  export_price: 0.07 EUR/kWh

load: {file: meter.csv, column: Load (kW), unit: kW}
load_tiers:
  - {name: cold-rooms, share: 0.45, value_of_lost_load: 20 EUR/kWh}

renewables:
  - name: roof
    power: {file: meter.csv, column: Solar (kW), unit: kW}
    curtailable: false

vehicles:
  - name: van
    capacity: 60 kWh
    max_charge: 11 kW
    charge_efficiency: 92 %
    plugged_in: ["19:00", "07:00"]
    arrival_energy: 40 %
    departure_energy: 90 %
    unmet_cost: 1.5 EUR/kWh
