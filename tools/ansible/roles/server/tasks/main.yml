---
- name: Install the kernel's headers
  ansible.builtin.package:
    name: "{{ lunguard_server_headers }}"
  when: lunguard_server_headers | length > 0

- name: Install lunguard
  ansible.builtin.import_role:
    name: lunguard.target.packages
  vars:
    lunguard_packages_names: [lunguard-client, lunguard-dkms, lunguard-server]

- name: Start it
  ansible.builtin.systemd:
    name: "{{ item }}"
    state: started
    enabled: true
  loop: "{{ ['lunguardd.service', 'lunguard-reporter.socket'] + ['lunguard-metrics.timer'] * (lunguard_server_metrics | bool) }}"
  ignore_errors: "{{ ansible_check_mode }}"

- name: Let the operators look
  ansible.builtin.user:
    name: "{{ item }}"
    groups: [lunguard]
    append: true
  loop: "{{ lunguard_server_operators }}"
  ignore_errors: "{{ ansible_check_mode }}"
