"""Long runs that measure quality, speed and resilience."""
