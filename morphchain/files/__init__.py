"""Reading what people type and writing what programs read."""
