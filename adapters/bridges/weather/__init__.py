"""Temperature and wet bulb, from Open-Meteo or the US National Weather Service."""
