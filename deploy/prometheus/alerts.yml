# docs/monitoring.md says what to do about each.
groups:
  - name: windspell
    rules:
      - alert: WindspellDown
        expr: up{job="windspell"} == 0 or absent(up{job="windspell"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'A windspell process does not answer.'

      - alert: WindspellNotForecasting
        expr: windspell_ready * windspell_healthy == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} runs, but cannot forecast.'

      - alert: WindspellLagGrowing
        expr: >-
          sum(min_over_time(windspell_lag_records[5m]))
          > sum(min_over_time(windspell_lag_records[5m] offset 10m))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Records arrive faster than they are forecast.'

      - alert: WindspellTurbineSilent
        expr: sum by (farm) (windspell_farm_turbines{situation="silent"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Silent turbines in farm "{{ $labels.farm }}": {{ $value }}.'

      - alert: WindspellSensorFrozen
        expr: sum by (farm) (windspell_farm_turbines{situation="frozen_sensor"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Frozen anemometers in farm "{{ $labels.farm }}": {{ $value }}.'

      - alert: WindspellRejectsRising
        expr: >-
          sum(increase(windspell_records_total{outcome="rejected"}[30m])) > 2
          and sum(rate(windspell_records_total{outcome="rejected"}[30m])) > 0.02 * sum(rate(windspell_records_total[30m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'More than 2 % of the records are rejected.'

      - alert: WindspellArchiveFailing
        expr: windspell_archive_failing == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot write the history.'

      # These two often happen at a start, before the first scrape, so a new series above zero counts too.
      - alert: WindspellRecordsLost
        expr: >-
          increase(windspell_offset_resets_total[1h]) > 0
          or (windspell_offset_resets_total > 0 unless windspell_offset_resets_total offset 1h)
        labels: { severity: critical }
        annotations:
          summary: 'Records left Kafka before {{ $labels.instance }} had read them.'

      - alert: WindspellCorruptData
        expr: >-
          increase(windspell_corrupt_objects_total[1h]) > 0
          or (windspell_corrupt_objects_total > 0 unless windspell_corrupt_objects_total offset 1h)
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has set aside a corrupt {{ $labels.kind }}.'

      - alert: WindspellModelStale
        expr: windspell_oldest_model_age_seconds > 3 * windspell_refit_interval_seconds
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: 'A model of {{ $labels.instance }} has missed three refits.'

      - alert: WindspellSkillBelowBaseline
        expr: >-
          sum(increase(windspell_brier_loss_total[3d])) > sum(increase(windspell_baseline_brier_loss_total[3d]))
          and sum(increase(windspell_baseline_brier_loss_total[3d])) > 50
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: 'For three days the forecasts have been worse than a Markov chain.'

      - alert: WindspellStormStopLikely
        expr: sum by (farm) (windspell_farm_turbines{situation=~"storm_likely|storm_stop"}) > 0
        labels: { severity: warning }
        annotations:
          summary: 'Turbines of farm "{{ $labels.farm }}" in or near a storm stop: {{ $value }}.'

      - alert: WindspellWeatherStale
        # Some sources issue only one run a day.
        expr: windspell_weather_age_seconds > 30 * 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The newest weather run of farm "{{ $labels.farm }}" is over 30 hours old.'

      - alert: WindspellWeatherLacking
        expr: windspell_weather_lacking == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: 'Farm "{{ $labels.farm }}" is forecast without weather, since no run covers the next hours.'
