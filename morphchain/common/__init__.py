"""Small tools that every layer uses: argument checks, array types, reprs, and the console."""
