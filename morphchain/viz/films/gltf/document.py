"""A glTF 2.0 document with one scene and one animation, built with pygltflib.

It uses no extension, so that every viewer plays all of it. Only a node's place, turn and size can move.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.errors import import_extra
from morphchain.viz.films.gltf.meshes import Surface
from morphchain.viz.films.style import Colour

Part = tuple[Surface, Colour]
"""A mesh with its colour. A fourth number is its opacity, from 0 to 255."""

_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


def _linear(colour: Colour) -> list[float]:
    """The RGBA of a material, in linear light, for an sRGB `colour`."""
    rgb = np.divide(colour[:3], 255)
    light = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return [*light.tolist(), colour[3] / 255 if len(colour) > 3 else 1.0]


def turns(axis: int, angles: ArrayLike) -> Floats:
    """The quaternions (..., 4) of turns by `angles` in rad about the x, y or z `axis`: 0, 1 or 2."""
    halves = np.divide(angles, 2)
    quaternions = np.zeros((*halves.shape, 4))
    quaternions[..., axis] = np.sin(halves)
    quaternions[..., 3] = np.cos(halves)
    return quaternions


class Document:
    """A scene whose keyframes are at `times`, in s from 0."""

    def __init__(self, times: Floats) -> None:
        self._gltf = gltf = import_extra("pygltflib", "gltf")
        self._file = gltf.GLTF2(asset=gltf.Asset(generator="morphchain"), scene=0, scenes=[gltf.Scene()])
        self._data = bytearray()
        self._materials: dict[Colour, int] = {}
        self._times = times
        self._clock: int | None = None
        self._animation = gltf.Animation(name="run")

    def _store(self, values: NDArray[Any], target: int | None = None) -> int:
        """Add an array (count, 1, 3 or 4) to the buffer, and return its accessor."""
        gltf = self._gltf
        whole = values.dtype.kind == "i"
        values = values.astype("<u4" if whole else "<f4")
        view = gltf.BufferView(buffer=0, byteOffset=len(self._data), byteLength=values.nbytes, target=target)
        self._data += values.tobytes()
        accessor = gltf.Accessor(
            bufferView=_append(self._file.bufferViews, view),
            componentType=gltf.UNSIGNED_INT if whole else gltf.FLOAT,
            count=len(values),
            type=_TYPES[values.shape[1]],
            min=values.min(axis=0).tolist(),
            max=values.max(axis=0).tolist(),
        )
        return _append(self._file.accessors, accessor)

    def _material(self, colour: Colour) -> int:
        if colour not in self._materials:
            gltf = self._gltf
            surface = gltf.PbrMetallicRoughness(
                baseColorFactor=_linear(colour), metallicFactor=0.0, roughnessFactor=0.7
            )
            mode = gltf.BLEND if len(colour) > 3 else gltf.OPAQUE
            material = gltf.Material(
                name=f"#{bytes(colour).hex()}", pbrMetallicRoughness=surface, alphaMode=mode
            )
            self._materials[colour] = _append(self._file.materials, material)
        return self._materials[colour]

    def mesh(self, name: str, *parts: Part) -> int:
        """Add a mesh, which any number of nodes may show."""
        gltf = self._gltf
        primitives = [
            gltf.Primitive(
                attributes=gltf.Attributes(
                    POSITION=self._store(mesh.vertices, gltf.ARRAY_BUFFER),
                    NORMAL=self._store(mesh.normals, gltf.ARRAY_BUFFER),
                ),
                indices=self._store(mesh.triangles.reshape(-1, 1), gltf.ELEMENT_ARRAY_BUFFER),
                material=self._material(colour),
            )
            for mesh, colour in parts
        ]
        # three.js would call the second part of a mesh "puck" by the name of the node "puck 1".
        return _append(self._file.meshes, gltf.Mesh(name=f"{name} mesh", primitives=primitives))

    def camera(self, field: float, aspect: float, near: float, far: float) -> int:
        """Add a camera with a vertical `field` of view in rad, which sees from `near` to `far`, in m."""
        lens = self._gltf.Perspective(aspectRatio=aspect, yfov=field, znear=near, zfar=far)
        return _append(self._file.cameras, self._gltf.Camera(type="perspective", perspective=lens))

    def node(
        self,
        name: str,
        parent: int | None,
        *,
        mesh: int | None = None,
        camera: int | None = None,
        stepped: bool = False,
        **transform: Floats,
    ) -> int:
        """Add a node. Its `translation`, `rotation` and `scale` are each one row, or one for each keyframe.

        A node that is `stepped` jumps from each keyframe to the next.
        """
        rows = {path: np.atleast_2d(values).astype(float) for path, values in transform.items()}
        start = {path: values[0].tolist() for path, values in rows.items()}
        index = _append(self._file.nodes, self._gltf.Node(name=name, mesh=mesh, camera=camera, **start))
        (self._file.scenes[0].nodes if parent is None else self._file.nodes[parent].children).append(index)
        for path, values in rows.items():
            if (values != values[0]).any():
                self._animate(index, path, values, "STEP" if stepped else "LINEAR")
        return index

    def _animate(self, node: int, path: str, values: Floats, interpolation: str) -> None:
        gltf = self._gltf
        if self._clock is None:
            self._clock = self._store(self._times[:, None])
        sampler = gltf.AnimationSampler(
            input=self._clock, output=self._store(values), interpolation=interpolation
        )
        target = gltf.AnimationChannelTarget(node=node, path=path)
        channel = gltf.AnimationChannel(sampler=_append(self._animation.samplers, sampler), target=target)
        self._animation.channels.append(channel)

    def as_glb(self) -> bytes:
        """The whole document, as a binary glTF."""
        self._file.animations = [self._animation] if self._animation.channels else []
        self._file.buffers = [self._gltf.Buffer(byteLength=len(self._data))]
        self._file.set_binary_blob(bytes(self._data))
        return b"".join(self._file.save_to_bytes())


def _append(items: list[Any], item: Any) -> int:
    """Add `item` to a list of the document, and return the index by which others refer to it."""
    items.append(item)
    return len(items) - 1
