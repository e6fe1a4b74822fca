apiVersion: 1
providers:
  - name: windspell
    folder: windspell
    type: file
    options:
      path: /etc/grafana/dashboards
