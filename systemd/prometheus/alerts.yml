# Alert rules for Prometheus. They expect the nodes in a job that is named scand.
groups:
  - name: scand
    rules:
      - alert: ScandNodeDown
        expr: up{job="scand"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: Read its log, with journalctl -u scand.
      - alert: ScandNodeUnhealthy
        expr: scand_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is unhealthy"
          description: Its page /healthz gives the cause.
      - alert: ScandCatalogBehind
        expr: scand_tables_ahead_of_catalog > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The catalog lacks commits that {{ $labels.instance }} has on its disks"
          description: Run frontend recover.
      - alert: ScandDataUnavailable
        expr: max(scand_unavailable_extents) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} extents have no whole copy on a node that is up"
          description: Run frontend status.
      - alert: ScandDataDegraded
        expr: max(scand_degraded_extents) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} extents have too few copies"
          description: frontend status says what is being done.
      - alert: ScandRepairHeldBack
        expr: max(scand_repair_held_back) == 1 or max(scand_repair_controller) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Lost copies are not being repaired
          description: frontend status says why.
      - alert: ScandDiskOut
        expr: scand_disks_out > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has taken out a disk that hung or failed"
          description: Its log names the disk. Replace it, and restart the node.
      - alert: ScandExtentsMissing
        expr: scand_missing_extents > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lacks {{ $value }} extents"
          description: Check its disks. frontend status says whether the copies are being replaced.
      - alert: ScandExtentDamaged
        expr: increase(scand_damaged_reads_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has read a damaged extent"
          description: Check its disks. frontend status says whether the copy has been replaced.
      - alert: ScandDiskNearlyFull
        expr: scand_disk_free_bytes / scand_disk_size_bytes < 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.disk }} on {{ $labels.instance }} has {{ $value | humanizePercentage }} free"
          description: Add a disk, or delete rows.
      - alert: ScandNodeOverloaded
        expr: increase(scand_fragments_refused_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses work"
          description: Look at system.queries, or add a node.
      - alert: ScandConnectionUnsteady
        expr: increase(scand_nats_reconnects_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps losing its connection to NATS"
          description: Read the NATS server's log.
      - alert: ScandFollowerLags
        expr: scand_follow_lag_seconds > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.table }} is {{ $value | humanizeDuration }} behind {{ $labels.stream }}"
          description: Read the follower's log.
      - alert: ScandFollowerRejects
        expr: increase(scand_follow_rejected_messages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages of {{ $labels.stream }} do not fit {{ $labels.table }}"
          description: Read the table of rejects, and run frontend follow --replay once they fit.
