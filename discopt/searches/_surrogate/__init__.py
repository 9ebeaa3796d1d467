"""The machinery of `SurrogateSearch`."""
