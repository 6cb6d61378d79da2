"""The environments' names. Nothing heavy is imported until one is made."""

import gymnasium

_ENVIRONMENTS = {
    "Locomotion-v0": ("locomotion:LocomotionEnv", 400, "morphchain.envs.vector:make_vector"),
    "GaitTuning-v0": ("gait_tuning:GaitTuningEnv", 10, None),
    "Gripper-v0": ("gripper:GripperEnv", 300, None),
    "Shape-v0": ("shape:ShapeEnv", 200, None),
    "Terrain-v0": ("terrain:TerrainEnv", 2000, "morphchain.envs.vector:make_terrain_vector"),
}


def register_environments() -> None:
    """Make `morphchain/Locomotion-v0` and the others known to Gymnasium. It is safe to call again."""
    for name, (entry_point, steps, vector_entry_point) in _ENVIRONMENTS.items():
        if f"morphchain/{name}" not in gymnasium.registry:
            gymnasium.register(
                f"morphchain/{name}",
                entry_point=f"morphchain.envs.{entry_point}",
                max_episode_steps=steps,
                vector_entry_point=vector_entry_point,
            )
