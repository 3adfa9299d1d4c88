---
galaxy_info:
  author: The lunguard project
  description: Install lunguard's packages
  license: GPL-2.0-only
  min_ansible_version: "2.14"
  platforms:
    - name: Debian
      versions: [all]
