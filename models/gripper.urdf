<?xml version="1.0"?>
<robot name="gripper">
  <!--
  A chain from morphchain, in SI units. The joints hold their damping and friction; do not add those again.
  The element "morphchain" holds what URDF cannot, for your own code to apply: the table, and for each hinge
  its spring k_e and its five gains. Motor i applies -sum(gains[d] * angle[i + d - 2]), clipped to tau_max.
  A hinge that lists `neighbours` has a gain on each of those units instead. Where it has a motor_gain, that
  multiplies the sum, and an encoder_offset is added to its angle. Each "pin" closes a loop.
  -->
  <morphchain closed="false">
    <hardware k_e="0.012" tau_max="0.012" gravity="9.78" tilt="0.01745329251994" bar_length="0.075" puck_mass="0.1" puck_radius="0.03" puck_inertia="3e-05" hinge_damping="0.008" hinge_friction="0.0002" table_friction="0.0015" table_drag="0" wall_friction="0.8" puck_friction="0.25" timestep="0.001" control_rate="0" delay="0" encoder_step="0" encoder_noise="0" dead_band="0" link_delay="0" link_loss="0" k_e_spread="0" tau_max_spread="0" mass_spread="0" motor_gain_spread="0" encoder_offset_spread="0" />
    <drive signal="sine" frequency="0.25" through_motor="0" />
    <hinge name="unit_1" gains="0 0 -0.02463217629525 -0.1117475909899 0" k_e="0.012" tau_max="0.012" drive="0 0 0" />
    <hinge name="unit_2" gains="0 -0.1117475909899 0.2443163551311 -0.1228612740541 0" k_e="0.012" tau_max="0.012" drive="0 0 0" />
    <hinge name="unit_3" gains="0 -0.1228612740541 0.2455529139835 -0.1348304081436 0" k_e="0.012" tau_max="0.012" drive="0 0 0" />
    <hinge name="unit_4" gains="0 -0.1348304081436 0.2303643263601 -0.1073538652682 0" k_e="0.012" tau_max="0.012" drive="0.03 0 0" />
    <hinge name="unit_5" gains="0 -0.1073538652682 0.2741448002124 -0.17903768795 0" k_e="0.012" tau_max="0.012" drive="0 0 0" />
    <hinge name="unit_6" gains="0 -0.17903768795 0.1671939637717 0 0" k_e="0.012" tau_max="0.012" drive="0 0 0" />
  </morphchain>
  <mujoco>
    <compiler fusestatic="false" discardvisual="false" />
  </mujoco>
  <link name="bar_0">
    <inertial>
      <origin xyz="0.0375 0.0 0.006" />
      <mass value="0.2" />
      <inertia ixx="3.06e-05" iyy="0.00031184999999999996" izz="0.00034125" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.0 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.0 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.0 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.0144" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.008400000000000001" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="end">
        <color rgba="0.62 0.65 0.69 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_1">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.019200000000000002" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_2">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.0144" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_3">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.019200000000000002" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_4">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.0144" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_5">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.019200000000000002" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.012" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="puck">
        <color rgba="0.84 0.3 0.24 1.0" />
      </material>
    </visual>
  </link>
  <link name="bar_6">
    <inertial>
      <origin xyz="0.075 0.0 0.006" />
      <mass value="0.1" />
      <inertia ixx="1.53e-05" iyy="1.53e-05" izz="3e-05" ixy="0.0" ixz="0.0" iyz="0.0" />
    </inertial>
    <collision>
      <origin xyz="0.075 0.0 0.006" />
      <geometry>
        <cylinder radius="0.03" length="0.006" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 -0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.075 0.01 0.003" />
      <geometry>
        <sphere radius="0.003" />
      </geometry>
    </collision>
    <visual>
      <origin xyz="0.0375 0.0 0.0144" />
      <geometry>
        <box size="0.075 0.0132 0.0042" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0045" />
      <geometry>
        <cylinder radius="0.03" length="0.0078" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0171" />
      <geometry>
        <cylinder radius="0.008400000000000001" length="0.0138" />
      </geometry>
      <material name="motor">
        <color rgba="0.21 0.24 0.3 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0252" />
      <geometry>
        <cylinder radius="0.0045" length="0.002400000000000003" />
      </geometry>
      <material name="axle">
        <color rgba="0.8 0.82 0.85 1.0" />
      </material>
    </visual>
    <visual>
      <origin xyz="0.075 0.0 0.0093" />
      <geometry>
        <cylinder radius="0.0276" length="0.0018000000000000013" />
      </geometry>
      <material name="end">
        <color rgba="0.62 0.65 0.69 1.0" />
      </material>
    </visual>
  </link>
  <joint name="unit_1" type="continuous">
    <parent link="bar_0" />
    <child link="bar_1" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
  <joint name="unit_2" type="continuous">
    <parent link="bar_1" />
    <child link="bar_2" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
  <joint name="unit_3" type="continuous">
    <parent link="bar_2" />
    <child link="bar_3" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
  <joint name="unit_4" type="continuous">
    <parent link="bar_3" />
    <child link="bar_4" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
  <joint name="unit_5" type="continuous">
    <parent link="bar_4" />
    <child link="bar_5" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
  <joint name="unit_6" type="continuous">
    <parent link="bar_5" />
    <child link="bar_6" />
    <origin xyz="0.075 0.0 0.0" />
    <axis xyz="0 0 1" />
    <dynamics damping="0.008" friction="0.0002" />
    <limit effort="0.012" velocity="100" />
  </joint>
</robot>
