---
ancestor: null
releases:
  1.0.0:
    changes:
      release_summary: Modules for coordinators, hosts, groups, grants and policies; roles for servers and agents.
