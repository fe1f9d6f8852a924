apiVersion: 1
providers:
  - {name: seem, type: file, options: {path: /etc/grafana/dashboards}}
