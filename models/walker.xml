<?xml version="1.0"?>
<mujoco model="walker">
  <!--
  A chain from morphchain, on its tilted table, in SI units. The joints hold the spring k_e, the damping and
  the friction; do not add those again. Set ctrl[i] = -sum(gains[d] * angle[i + d - 2]) at each step, with the
  five gains of the numeric "gains_<unit>". The motors multiply it by their own gain, and clip it. Where there
  are numerics "neighbours_<unit>", the gains are on those units instead. Where there are numerics
  "encoder_offset_<unit>", add each to its angle first.
  -->
  <compiler angle="radian" inertiafromgeom="false" />
  <option timestep="0.0005" gravity="0 -0.1706845349566 -9.77851045863" cone="elliptic">
    <flag filterparent="disable" />
  </option>
  <default>
    <geom solref="0.002 1" solimp="0.99 0.99 0.001" />
    <equality solref="0.002 1" solimp="0.9999 0.9999 0.001" />
    <default class="hinge">
      <joint axis="0 0 1" damping="0.008" frictionloss="0" solreffriction="0.002 1" solimpfriction="0.9999 0.9999 0.001" />
    </default>
    <default class="puck">
      <geom contype="4" conaffinity="5" group="3" friction="0.25" />
    </default>
    <default class="foot">
      <geom contype="2" conaffinity="0" group="3" />
    </default>
    <default class="visual">
      <geom contype="0" conaffinity="0" group="2" />
    </default>
  </default>
  <statistic center="0.225 0.03 0" extent="0.45" />
  <worldbody>
    <light directional="true" castshadow="false" pos="0 0 0.45" dir="0.2 0.3 -1" diffuse="0.4 0.4 0.4" />
    <geom name="table" type="plane" zaxis="0 0 1" size="0 0 0.45" priority="1" friction="0.0015" contype="0" conaffinity="3" rgba="0.96 0.96 0.96 1" solref="0.02 1" solimp="0.9 0.9 0.001" />
    <geom name="wall" type="plane" zaxis="0 1 0" size="9 0.03 0.45" priority="1" friction="0.8" contype="0" conaffinity="5" rgba="0.33 0.37 0.43 1" />
    <body name="bar_0" pos="0 0.03 0">
      <joint name="x" type="slide" axis="1 0 0" />
      <joint name="y" type="slide" axis="0 1 0" />
      <joint name="z" type="slide" axis="0 0 1" />
      <joint name="heading" axis="0 0 1" />
      <inertial pos="0.0375 0 0.006" mass="0.2" diaginertia="3.06e-05 0.00031185 0.00034125" />
      <body name="root_puck">
        <geom class="puck" type="sphere" pos="0 0 0.006" size="0.03" />
      </body>
      <geom class="foot" type="sphere" pos="0 0 0.003" size="0.003" />
      <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
      <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
      <geom class="visual" type="box" pos="0.0375 0 0.0144" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
      <geom class="visual" type="cylinder" pos="0 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
      <geom class="visual" type="cylinder" pos="0 0 0.0171" size="0.0084 0.0069" rgba="0.21 0.24 0.3 1" />
      <geom class="visual" type="cylinder" pos="0 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
      <geom class="visual" type="cylinder" pos="0 0 0.0093" size="0.0276 0.0009" rgba="0.62 0.65 0.69 1" />
      <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
      <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.012 0.0069" rgba="0.21 0.24 0.3 1" />
      <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
      <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.84 0.3 0.24 1" />
      <body name="bar_1" pos="0.075 0 0">
        <joint name="unit_1" class="hinge" stiffness="0.012" />
        <inertial pos="0.075 0 0.006" mass="0.1" diaginertia="1.53e-05 1.53e-05 3e-05" />
        <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
        <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
        <geom class="visual" type="box" pos="0.0375 0 0.0192" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
        <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
        <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.012 0.0069" rgba="0.21 0.24 0.3 1" />
        <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
        <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.84 0.3 0.24 1" />
        <body name="bar_2" pos="0.075 0 0">
          <joint name="unit_2" class="hinge" stiffness="0.012" />
          <inertial pos="0.075 0 0.006" mass="0.1" diaginertia="1.53e-05 1.53e-05 3e-05" />
          <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
          <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
          <geom class="visual" type="box" pos="0.0375 0 0.0144" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
          <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
          <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.012 0.0069" rgba="0.21 0.24 0.3 1" />
          <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
          <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.84 0.3 0.24 1" />
          <body name="bar_3" pos="0.075 0 0">
            <joint name="unit_3" class="hinge" stiffness="0.012" />
            <inertial pos="0.075 0 0.006" mass="0.1" diaginertia="1.53e-05 1.53e-05 3e-05" />
            <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
            <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
            <geom class="visual" type="box" pos="0.0375 0 0.0192" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
            <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
            <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.012 0.0069" rgba="0.21 0.24 0.3 1" />
            <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
            <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.84 0.3 0.24 1" />
            <body name="bar_4" pos="0.075 0 0">
              <joint name="unit_4" class="hinge" stiffness="0.012" />
              <inertial pos="0.075 0 0.006" mass="0.1" diaginertia="1.53e-05 1.53e-05 3e-05" />
              <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
              <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
              <geom class="visual" type="box" pos="0.0375 0 0.0144" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
              <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
              <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.012 0.0069" rgba="0.21 0.24 0.3 1" />
              <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
              <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.84 0.3 0.24 1" />
              <body name="bar_5" pos="0.075 0 0">
                <joint name="unit_5" class="hinge" stiffness="0.012" />
                <inertial pos="0.075 0 0.006" mass="0.1" diaginertia="1.53e-05 1.53e-05 3e-05" />
                <geom class="puck" type="sphere" pos="0.075 0 0.006" size="0.03" />
                <geom class="foot" type="sphere" pos="0.075 0 0.003" size="0.003" />
                <geom class="visual" type="box" pos="0.0375 0 0.0192" size="0.0375 0.0066 0.0021" rgba="0.8 0.82 0.85 1" />
                <geom class="visual" type="cylinder" pos="0.075 0 0.0045" size="0.03 0.0039" rgba="0.21 0.24 0.3 1" />
                <geom class="visual" type="cylinder" pos="0.075 0 0.0171" size="0.0084 0.0069" rgba="0.21 0.24 0.3 1" />
                <geom class="visual" type="cylinder" pos="0.075 0 0.0252" size="0.0045 0.0012" rgba="0.8 0.82 0.85 1" />
                <geom class="visual" type="cylinder" pos="0.075 0 0.0093" size="0.0276 0.0009" rgba="0.62 0.65 0.69 1" />
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="unit_1" joint="unit_1" ctrlrange="-0.012 0.012" />
    <motor name="unit_2" joint="unit_2" ctrlrange="-0.012 0.012" />
    <motor name="unit_3" joint="unit_3" ctrlrange="-0.012 0.012" />
    <motor name="unit_4" joint="unit_4" ctrlrange="-0.012 0.012" />
    <motor name="unit_5" joint="unit_5" ctrlrange="-0.012 0.012" />
  </actuator>
  <custom>
    <text name="drive_signal" data="sine" />
    <numeric name="drive_frequency" data="0.25" />
    <numeric name="drive_through_motor" data="0" />
    <numeric name="gains_1" data="0 0 0.07787937711444 -0.08987937711444 0" />
    <numeric name="gains_2" data="0 -0.035 -0.01999481945031 -0.035 0" />
    <numeric name="gains_3" data="0 0.04524577255215 0.07849154510429 0.04524577255215 0" />
    <numeric name="gains_4" data="0 -0.035 -0.05999309260041 -0.035 0" />
    <numeric name="gains_5" data="0 -0.08987937711444 0.07787937711444 0 0" />
    <numeric name="drive_1" data="0 0 0" />
    <numeric name="drive_2" data="0 0 0" />
    <numeric name="drive_3" data="0 0 0" />
    <numeric name="drive_4" data="0.032 0 0" />
    <numeric name="drive_5" data="0 0 0" />
  </custom>
</mujoco>
