<?xml version="1.0"?>
<package format="3">
  <name>nnrep_verify</name>
  <version>0.1.0</version>
  <description>The search for proofs and counterexamples, and the solvers.</description>
  <maintainer email="nnrep@example.invalid">The nnrep project</maintainer>
  <license>MIT</license>

  <exec_depend>nnrep_core</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
