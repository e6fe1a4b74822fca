global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and dashboards know the job by this name. List every process, or use dns_sd_configs.
  - job_name: windspell
    static_configs:
      - targets: ["windspell:9464"]
