<?xml version="1.0" encoding="UTF-8"?>
<!-- SROS2 access control for one leg in the root namespace. Whatever is not allowed is denied:
     only the repair server may swap, only the policy node and its watchdog may command the ankle,
     and only the operator and the console may change limits, approve or roll back. Add the topics
     that your layout binds to nnrep_policy's subscriptions. See docs/deploying.md. -->
<policy version="0.2.0">
  <enclaves>
    <!-- The policy node's process, which holds two nodes, and the watchdog that starts with it. -->
    <enclave path="/nnrep/policy">
      <profiles>
        <profile ns="/" node="nnrep_policy">
          <topics publish="ALLOW">
            <topic>ankle_controller/commands</topic>
            <topic>nnrep/steps</topic>
            <topic>~/transition_event</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>imu/femur</topic>
            <topic>imu/shin</topic>
            <topic>imu/foot</topic>
            <topic>joint_states</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/status</service>
            <service>~/change_state</service>
            <service>~/get_state</service>
            <service>~/get_available_states</service>
            <service>~/get_available_transitions</service>
            <service>~/get_transition_graph</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>~/get_type_description</service>
          </services>
        </profile>
        <profile ns="/" node="nnrep_policy_versions">
          <topics publish="ALLOW">
            <topic>nnrep/policy</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>nnrep/swap</service>
            <service>nnrep/rollback</service>
            <service>nnrep/set_limits</service>
            <service>nnrep/get_policy</service>
            <service>nnrep/history</service>
            <service>~/get_type_description</service>
          </services>
        </profile>
        <profile ns="/" node="nnrep_watchdog">
          <topics publish="ALLOW">
            <topic>ankle_controller/commands</topic>
            <topic>nnrep/steps</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/status</service>
            <service>~/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <!-- The monitor. -->
    <enclave path="/nnrep/monitor">
      <profiles>
        <profile ns="/" node="nnrep_monitor">
          <topics publish="ALLOW">
            <topic>nnrep/violations</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>nnrep/steps</topic>
            <topic>nnrep/policy</topic>
            <topic>/clock</topic>
          </topics>
          <services request="ALLOW">
            <service>nnrep/get_policy</service>
          </services>
          <services reply="ALLOW">
            <service>nnrep/read_buffer</service>
            <service>~/status</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>~/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <!-- The repair server. It calls its own action for automatic repair. -->
    <enclave path="/nnrep/repair">
      <profiles>
        <profile ns="/" node="nnrep_repair">
          <topics publish="ALLOW">
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>nnrep/violations</topic>
            <topic>nnrep/policy</topic>
            <topic>/clock</topic>
          </topics>
          <services request="ALLOW">
            <service>nnrep/swap</service>
            <service>nnrep/get_policy</service>
            <service>nnrep/read_buffer</service>
          </services>
          <services reply="ALLOW">
            <service>nnrep/approve</service>
            <service>nnrep/get_report</service>
            <service>~/status</service>
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>~/get_type_description</service>
          </services>
          <actions call="ALLOW" execute="ALLOW">
            <action>nnrep/repair</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
    <!-- nnrep live. -->
    <enclave path="/nnrep/operator">
      <profiles>
        <profile ns="/" node="nnrep_operator">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/diagnostics</topic>
            <topic>nnrep/policy</topic>
            <topic>nnrep/steps</topic>
            <topic>nnrep/violations</topic>
            <topic>imu/femur</topic>
            <topic>imu/shin</topic>
            <topic>imu/foot</topic>
          </topics>
          <services request="ALLOW">
            <service>nnrep/approve</service>
            <service>nnrep/rollback</service>
            <service>nnrep/history</service>
            <service>nnrep/set_limits</service>
            <service>nnrep/get_policy</service>
            <service>nnrep/read_buffer</service>
            <service>nnrep/get_report</service>
            <service>nnrep_policy/status</service>
            <service>nnrep_watchdog/status</service>
            <service>nnrep_monitor/status</service>
            <service>nnrep_repair/status</service>
          </services>
          <services reply="ALLOW">
            <service>/nnrep_operator_*/get_type_description</service>
          </services>
          <actions call="ALLOW">
            <action>nnrep/repair</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
    <!-- nnrep console. -->
    <enclave path="/nnrep/console">
      <profiles>
        <profile ns="/" node="nnrep_console">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/diagnostics</topic>
            <topic>nnrep/policy</topic>
            <topic>nnrep/steps</topic>
          </topics>
          <services request="ALLOW">
            <service>nnrep/approve</service>
            <service>nnrep/rollback</service>
            <service>nnrep/history</service>
            <service>nnrep/set_limits</service>
            <service>nnrep/get_policy</service>
            <service>nnrep/read_buffer</service>
            <service>nnrep/get_report</service>
            <service>nnrep_policy/status</service>
            <service>nnrep_watchdog/status</service>
            <service>nnrep_monitor/status</service>
            <service>nnrep_repair/status</service>
          </services>
          <services reply="ALLOW">
            <service>~/get_type_description</service>
          </services>
          <actions call="ALLOW">
            <action>nnrep/repair</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
