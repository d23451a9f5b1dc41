"""Parse arguments, call a flow or a reader, print. Commands import what they need, so --help is quick."""
