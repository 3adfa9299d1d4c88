---
argument_specs:
  main:
    short_description: Install lunguard-agent on a host
    options:
      lunguard_agent_settings:
        description: The members of agent.json, such as manager and targets.
        type: dict
      lunguard_agent_certificate:
        description: The path on the control node of the host's file from 'lunguard-manager issue'.
        type: str
      lunguard_agent_access_id:
        description: The path on the control node of the AccessID to enroll under.
        type: str
      lunguard_agent_metrics:
        description: Write metrics for node_exporter's textfile collector every minute.
        type: bool
