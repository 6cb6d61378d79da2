"""The reference backend: a free URDF body that rests on the table by contact, in PyBullet."""
