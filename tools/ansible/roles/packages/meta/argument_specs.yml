---
argument_specs:
  main:
    short_description: Install lunguard's packages
    options:
      lunguard_packages_directory:
        description: A directory on the control node that has the .deb files. Without it, packages come from the repositories.
        type: str
      lunguard_packages_names:
        description: Which to install.
        type: list
        elements: str
