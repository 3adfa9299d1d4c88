---
argument_specs:
  main:
    short_description: Install lunguard on a storage server
    options:
      lunguard_server_headers:
        description: The packages with the kernel's headers, which DKMS needs.
        type: list
        elements: str
      lunguard_server_operators:
        description: Users who may look, and change nothing.
        type: list
        elements: str
      lunguard_server_metrics:
        description: Write metrics for node_exporter's textfile collector every minute.
        type: bool
