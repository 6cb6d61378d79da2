"""A run as an animated glTF, for Blender, slides and web pages."""
