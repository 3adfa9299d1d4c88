---
lunguard_server_headers: [linux-headers-amd64]
lunguard_server_operators: []
lunguard_server_metrics: false
