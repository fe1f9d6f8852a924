# docs/operators/operations.md says what to do about each.
groups:
  - name: platform
    rules:
      - alert: ServiceDown
        expr: >-
          absent(seem_store_up{service="identity"}) or absent(seem_store_up{service="network"})
          or absent(seem_store_up{service="intake"}) or absent(seem_store_up{service="transmission"})
          or absent(seem_store_up{service="scheduler"}) or absent(seem_store_up{service="engine"})
          or absent(seem_store_up{service="tagging"}) or absent(seem_store_up{service="reporting"})
          or absent(seem_store_up{service="notifier"})
        for: 30s
        labels: {severity: page}
        annotations: {summary: "No replica of {{ $labels.service }} answers."}
      - alert: PortalDown
        expr: absent(up{target="portal"} == 1)
        for: 1m
        labels: {severity: warn}
        annotations: {summary: "The portal does not answer. The API is not affected."}
      - alert: DatabaseUnreachable
        expr: min by (service) (seem_store_up) == 0
        for: 15s
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} cannot read its store."}
      - alert: BusUnreachable
        expr: min by (service) (seem_bus_up) == 0
        for: 15s
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} cannot reach Kafka."}
      - alert: OutboxStuck
        expr: max by (service) (seem_outbox_age_seconds) > 30
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} has an event that has waited over 30 s."}
      - alert: ConsumerBehind
        expr: max by (service) (min_over_time(seem_consumer_lag[1m])) > 0 and max by (service) (seem_consumer_lag) > 100
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.service }} has not caught up for a minute."}
      - alert: DeadLetters
        expr: max by (service) (seem_dead_letters) > 0
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.service }} has set messages aside."}
      - alert: EventsLost
        expr: sum by (service, alert) (increase(seem_alerts_total{alert=~"topics_lost|events_resent|events_lost"}[10m])) > 0
        labels: {severity: warn}
        annotations: {summary: "Kafka has lost data, and {{ $labels.service }} logged {{ $labels.alert }}."}
      - alert: ConditionFound
        expr: max by (service, name) (seem_conditions{name=~"store_unwritable|disk_nearly_full|secrets_unreadable|inbox_too_short|no_map|no_oasis_node|no_tag_authority|provider_lacks_atc|provider_lacks_losses"}) > 0
        for: 15s
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} reports {{ $labels.name }}."}
      - alert: JobFailing
        expr: sum by (service, alert) (increase(seem_alerts_total{alert=~"job_failed|job_restarted|service_stopped|worker_died"}[10m])) > 0
        labels: {severity: warn}
        annotations: {summary: "{{ $labels.service }} logged {{ $labels.alert }}."}
      - alert: JobStuck
        expr: max by (service) (seem_failing_jobs) > 0
        for: 30s
        labels: {severity: page}
        annotations: {summary: "A consumer or job of {{ $labels.service }} has been failing for 30 s."}
      - alert: MessageTimingOut
        expr: sum by (service) (increase(seem_alerts_total{alert="message_timed_out"}[10m])) > 0
        labels: {severity: page}
        annotations: {summary: "A message timed out in {{ $labels.service }}, whose store is healthy."}
      - alert: RequestsFailing
        expr: sum(rate(seem_request_seconds_count{status=~"5.."}[2m])) / sum(rate(seem_request_seconds_count[2m])) > 0.02
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Over 2% of requests end in a server error."}
  - name: market
    rules:
      - alert: CutoffNear
        expr: min(seem_seconds_to_cutoff) < 120
        labels: {severity: page}
        annotations: {summary: "An interval is still undecided a minute after its gate."}
      - alert: IntervalOverdue
        expr: sum(increase(seem_alerts_total{alert="interval_overdue"}[10m])) > 0
        labels: {severity: page}
        annotations: {summary: "An interval had no outcome by its cutoff."}
      - alert: IntervalNotCleared
        expr: sum by (outcome) (increase(seem_outcomes_total{outcome=~"missed|time_limit|withheld"}[10m])) > 0
        labels: {severity: page}
        annotations: {summary: "An interval ended as {{ $labels.outcome }}."}
      - alert: SlowSolve
        expr: sum(increase(seem_alerts_total{alert="slow_solve"}[10m])) > 0
        labels: {severity: warn}
        annotations: {summary: "A solve has taken over a tenth of its time limit."}
      - alert: ProviderWithoutLosses
        expr: sum(increase(seem_alerts_total{alert="provider_without_losses"}[20m])) > 0
        labels: {severity: warn}
        annotations: {summary: "A provider is closed, because it has posted no losses."}
      - alert: OasisPullFailed
        expr: sum(increase(seem_alerts_total{alert="oasis_pull_failed"}[20m])) > 0
        labels: {severity: page}
        annotations: {summary: "A provider's ATC for the coming hour has not come."}
      - alert: ExchangeNotExecuted
        expr: sum(increase(seem_alerts_total{alert="exchange_not_executed"}[10m])) > 0
        labels: {severity: warn}
        annotations: {summary: "A match did not become a trade."}
      - alert: ReservationStranded
        expr: sum(increase(seem_alerts_total{alert="reservation_stranded"}[20m])) > 0
        labels: {severity: warn}
        annotations: {summary: "A reservation that is not needed could not be withdrawn."}
      - alert: AuctionNotCleared
        expr: sum(increase(seem_alerts_total{alert=~"auction_not_cleared|auction_overdue"}[10m])) > 0
        labels: {severity: page}
        annotations: {summary: "An auction has no result, or its result is late."}
      - alert: AuctionStatementDue
        expr: sum(increase(seem_alerts_total{alert="auction_statement_due"}[25h])) > 0
        labels: {severity: warn}
        annotations: {summary: "The auction's yearly statement is nearly due."}
      - alert: AuditFailed
        expr: sum(increase(seem_alerts_total{alert=~"audit_failed|history_edited"}[1h])) > 0
        labels: {severity: page}
        annotations: {summary: "A screen has failed, or a stored outcome was changed."}
      - alert: MarketHalted
        expr: max(seem_market_halted) == 1
        labels: {severity: warn}
        annotations: {summary: "An operator has halted the market."}
