# Prometheus alerting rules for lunguard. Add this file to rule_files.
groups:
  - name: lunguard
    rules:
      - alert: LunguardReportFailed
        expr: lunguard_report_ok == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.program }} on {{ $labels.instance }} gives no metrics"
          description: "If that is lunguard, the module may not be loaded. Run 'lunguard doctor' there."
      - alert: LunguardReportStale
        expr: time() - lunguard_report_timestamp_seconds > 300
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The metrics of {{ $labels.instance }} are old"
          description: "See 'systemctl status lunguard-metrics.timer lunguard-metrics.service'."
      - alert: LunguardHelperDown
        expr: lunguard_helper_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "lunguardd is not running on {{ $labels.instance }}"
          description: "No change can be saved. Run 'systemctl start lunguardd'."
      - alert: LunguardUnsaved
        expr: lunguard_unsaved_seconds > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.coordinator }} on {{ $labels.instance }} has unsaved changes"
          description: "A reboot would undo them. See the log of lunguardd."
      - alert: LunguardHeld
        expr: lunguard_held == 1
        labels: {severity: critical}
        annotations:
          summary: "The state of {{ $labels.coordinator }} on {{ $labels.instance }} can't be read"
          description: "Its ports are closed. See the log of lunguardd."
      - alert: LunguardWritesNotDrained
        expr: lunguard_draining_writes > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A forbidden write is still running on {{ $labels.instance }}"
          description: "Let no other host use that disk until 'lunguard drain' has succeeded."
      - alert: LunguardDiskExposed
        expr: lunguard_exposed_disks > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "An unguarded port of {{ $labels.instance }} exports a guarded disk"
          description: "Any host may reach it there. 'lunguard doctor' names it."
      - alert: LunguardStrandedReservation
        expr: lunguard_stranded_reservations > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "A host that can't write holds a reservation on {{ $labels.instance }}"
          description: "It blocks the others. 'lunguard doctor' tells how to preempt it."
      - alert: LunguardHostSuspended
        expr: lunguard_suspended_hosts > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.coordinator }} on {{ $labels.instance }} has suspended hosts"
          description: "'lunguard suspended' lists them."
      - alert: LunguardLoginsRefused
        expr: sum without (reason) (increase(lunguard_refused_logins_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.coordinator }} on {{ $labels.instance }} refuses logins"
          description: "'lunguard show' has the hosts and the reasons."
      - alert: LunguardDrift
        expr: lunguard_drift > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A host on {{ $labels.instance }} lacks a grant of its group"
          description: "'lunguard show' names it."
      - alert: LunguardGrantEnding
        expr: (lunguard_next_expiry_timestamp_seconds > 0) - time() < 900
        labels: {severity: warning}
        annotations:
          summary: "A grant on {{ $labels.instance }} ends within 15 minutes"
          description: "'lunguard show' names it. To extend it, grant it again."
      - alert: LunguardCertificateEnding
        expr: lunguard_manager_certificates_ending > 0 or lunguard_agent_certificates_ending > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "A certificate on {{ $labels.instance }} is about to end"
          description: "'status --check' of lunguard-manager or lunguard-agent names it."
      - alert: LunguardDoctor
        expr: lunguard_doctor_findings{state="problem"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The check '{{ $labels.check }}' finds a problem on {{ $labels.instance }}"
          description: "'lunguard doctor' has the remedy."
      - alert: LunguardCredentialsFailing
        expr: lunguard_manager_problems > 0 or lunguard_agent_problems > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The manager or the agent on {{ $labels.instance }} has a problem"
          description: "Hosts may lose disks when their credentials end. 'status --check' names it."
