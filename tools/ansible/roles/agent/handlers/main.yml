---
- name: Restart lunguard-agent
  ansible.builtin.systemd:
    name: lunguard-agent.service
    state: restarted
  ignore_errors: "{{ ansible_check_mode }}"
