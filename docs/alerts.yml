# Alerting rules for Prometheus, for a scrape job named "stripecast". List this file under rule_files.
groups:
  - name: stripecast
    rules:
      - alert: StripecastDown
        expr: up{job="stripecast"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: StripecastClipsDamaged
        expr: stripecast_damaged_clips > 0
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "Part of {{ $value }} clips cannot be read from any disk."
      - alert: StripecastLibraryAtRisk
        expr: stripecast_endangered_clips > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} clips lack copies, and may not survive another fault."
      - alert: StripecastRepairBlocked
        expr: stripecast_repair_blocked == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Repair cannot make the library safe. The dashboard says why."
      - alert: StripecastDiskAway
        expr: stripecast_disk_state{state=~"missing|failed|inaccessible"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The disk {{ $labels.path }} is {{ $labels.state }}."
      - alert: StripecastDiskNearlyFull
        expr: stripecast_disk_free_bytes / (stripecast_disk_free_bytes + stripecast_disk_stored_bytes) < 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The disk {{ $labels.path }} has under 5 % left."
      - alert: StripecastViewsFailing
        expr: increase(stripecast_failed_views_total[5m]) > 0
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "Viewers meet blocks that cannot be read."
      - alert: StripecastHiccups
        expr: increase(stripecast_hiccups_total[5m]) > 10
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "Viewers stall while they wait for the disks."
      - alert: StripecastRefusingViewers
        expr: stripecast_limit{limit!="draining"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Newcomers are refused for lack of {{ $labels.limit }}."
      - alert: StripecastOriginAway
        expr: stripecast_origin_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The S3 store does not answer, so only cached clips play."
