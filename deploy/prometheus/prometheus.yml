global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: seem
    # A name has an address for each replica.
    dns_sd_configs:
      - names: [identity, network, intake, transmission, scheduler, engine, tagging, reporting, notifier, portal]
        type: A
        port: 8000
        refresh_interval: 10s
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: target}
