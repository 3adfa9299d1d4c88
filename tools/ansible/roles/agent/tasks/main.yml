---
- name: Install lunguard
  ansible.builtin.import_role:
    name: lunguard.target.packages
  vars:
    lunguard_packages_names: [lunguard-client]

- name: Copy its secrets
  ansible.builtin.copy:
    src: "{{ item.value }}"
    dest: /etc/lunguard/{{ item.key }}
    mode: "0600"
  loop: "{{ {'client.pem': lunguard_agent_certificate, 'access-id': lunguard_agent_access_id} | dict2items | selectattr('value') }}"
  diff: false
  notify: Restart lunguard-agent

- name: Configure the agent
  ansible.builtin.copy:
    content: |
      {{ lunguard_agent_settings
         | combine({'certificate': 'client.pem'} if lunguard_agent_certificate else {})
         | combine({'access_id_file': 'access-id'} if lunguard_agent_access_id else {})
         | to_nice_json }}
    dest: /etc/lunguard/agent.json
    mode: "0644"
  notify: Restart lunguard-agent

- name: Start it
  ansible.builtin.systemd:
    name: "{{ item }}"
    state: started
    enabled: true
  loop: "{{ ['lunguard-agent.service'] + ['lunguard-metrics.timer'] * (lunguard_agent_metrics | bool) }}"
  ignore_errors: "{{ ansible_check_mode }}"
