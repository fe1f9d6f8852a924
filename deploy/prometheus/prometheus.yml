global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: seem
    # A name has an address for each replica.
    dns_sd_configs:
      - names: [identity, network, intake, transmission, scheduler, engine, reporting]
        type: A
        port: 8000
        refresh_interval: 10s
