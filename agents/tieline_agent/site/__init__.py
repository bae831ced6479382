"""The microgrid file, checks across devices, the balance and the state carried over."""
