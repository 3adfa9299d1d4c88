---
lunguard_packages_directory: ""
lunguard_packages_names: [lunguard-client]
