# Prometheus alerting rules for monitors that get a reading every five minutes.
groups:
  - name: netspectra-monitors
    rules:
      - alert: NetworkChanged
        expr: max by (monitor) (netspectra_monitor_state{state="changed"}) == 1
        # Longer than the time between readings, so that one false alarm pages nobody.
        for: 8m
        labels:
          severity: critical
        annotations:
          summary: "The network watched by {{ $labels.monitor }} has changed"
          description: "The evidence is at /v1/monitors/{{ $labels.monitor }}/report."

      - alert: MonitorCannotTell
        expr: max by (monitor) (netspectra_monitor_state{state="unknown"}) == 1
        for: 18m
        labels:
          severity: warning
        annotations:
          summary: "The readings of {{ $labels.monitor }} cannot be judged"
          description: "Check the sensors. The reason is at /v1/monitors/{{ $labels.monitor }}."

      - alert: MonitorSilent
        expr: max by (monitor) (netspectra_monitor_last_reading_age_seconds) > 900
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.monitor }} has had no reading for {{ $value | humanizeDuration }}"

      # While the store is away, the gauges above are absent and cannot fire.
      - alert: MonitorsUnavailable
        expr: netspectra_store_up == 0 or netspectra_workers == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "netspectra cannot judge readings"
