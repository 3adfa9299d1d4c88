---
lunguard_agent_settings: {}
lunguard_agent_certificate: ""
lunguard_agent_access_id: ""
lunguard_agent_metrics: false
