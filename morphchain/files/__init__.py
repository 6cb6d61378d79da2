"""Reading what people save, and writing atomically.

Typed files may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Windows-1252 (but not
JSON). An input may be up to 256 MiB. Outputs are checked before the work starts, and appear whole or not at
all. Nothing is unpickled.
"""
