{
 "format": 1,
 "name": "B",
 "value_of_lost_load": "2000 USD/MWh",
 "grid": {
  "limit": "5 MW",
  "price": {
   "unit": "USD/MWh",
   "values": [
    83.568,
    55.328,
    39.729,
    72.906
   ]
  }
 },
 "load": {
  "unit": "MW",
  "values": [
   2.118,
   1.751,
   2.41,
   2.483
  ]
 },
 "generators": [
  {
   "name": "G",
   "cost": "57.50 USD/MWh",
   "min": "0.4 MW",
   "max": "1.2 MW"
  }
 ]
}