"""What follows with no simulation: equilibria, statics, stability and stable shapes."""
