---
- name: Install from the repositories
  ansible.builtin.package:
    name: "{{ lunguard_packages_names }}"
  when: not lunguard_packages_directory

- name: Install from files
  when: lunguard_packages_directory | length > 0
  vars:
    lunguard_packages_files: >-
      {{ query('fileglob', *([lunguard_packages_directory + '/'] | product(lunguard_packages_names, ['_*.deb']) | map('join'))) }}
  block:
    - name: Expect one file for each package
      ansible.builtin.assert:
        that: lunguard_packages_files | length == lunguard_packages_names | length
        fail_msg: "{{ lunguard_packages_directory }} must have one file each of {{ lunguard_packages_names | join(', ') }}"
        quiet: true

    - name: Copy the files
      ansible.builtin.copy:
        src: "{{ item }}"
        dest: /var/cache/lunguard/
        mode: "0644"
      loop: "{{ lunguard_packages_files }}"

    # The apt module checks each file by itself, and these need each other.
    - name: Install them  # noqa: command-instead-of-module
      ansible.builtin.command:
        argv: >-
          {{ ['apt-get', 'install', '--yes', '--option=Dpkg::Options::=--force-confold']
             + lunguard_packages_files | map('basename') | map('regex_replace', '^', '/var/cache/lunguard/') | list }}
      environment:
        DEBIAN_FRONTEND: noninteractive
        LC_ALL: C
      register: lunguard_packages_installed
      changed_when: "'Setting up lunguard' in lunguard_packages_installed.stdout"
