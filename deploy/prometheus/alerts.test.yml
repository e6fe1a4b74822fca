# promtool test rules alerts.test.yml
# Each alert is quiet in normal operation, and then fires.
rule_files:
  - alerts.yml
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="windspell",instance="a"}', values: '1x9 0x20' }
      - { series: 'up{job="windspell",instance="b"}', values: '1x30' }
    alert_rule_test:
      - { alertname: WindspellDown, eval_time: 11m, exp_alerts: [] }
      - alertname: WindspellDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: windspell, instance: a }
            exp_annotations: { summary: 'A windspell process does not answer.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_ready{instance="a"}', values: '1 0 0 1x6 0x20' }
      - { series: 'windspell_healthy{instance="a"}', values: '1x30' }
    alert_rule_test:
      - { alertname: WindspellNotForecasting, eval_time: 12m, exp_alerts: [] }
      - alertname: WindspellNotForecasting
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations: { summary: 'a runs, but cannot forecast.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_lag_records{instance="a"}', values: '0x3 9000 0x8 9000 0x8 9000 0x15 100+100x40' }
    alert_rule_test:
      - { alertname: WindspellLagGrowing, eval_time: 45m, exp_alerts: [] }
      - alertname: WindspellLagGrowing
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Records arrive faster than they are forecast.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_farm_turbines{instance="a",farm="north",situation="silent"}', values: '0x9 1x20' }
      - { series: 'windspell_farm_turbines{instance="b",farm="north",situation="silent"}', values: '0x9 2x20' }
      - { series: 'windspell_farm_turbines{instance="a",farm="south",situation="running"}', values: '4x30' }
    alert_rule_test:
      - { alertname: WindspellTurbineSilent, eval_time: 12m, exp_alerts: [] }
      - alertname: WindspellTurbineSilent
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, farm: north }
            exp_annotations: { summary: 'Silent turbines in farm "north": 3.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_farm_turbines{farm="north",situation="frozen_sensor"}', values: '0x9 1x20' }
    alert_rule_test:
      - { alertname: WindspellSensorFrozen, eval_time: 12m, exp_alerts: [] }
      - alertname: WindspellSensorFrozen
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, farm: north }
            exp_annotations: { summary: 'Frozen anemometers in farm "north": 1.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_records_total{outcome="forecast"}', values: '0+100x120' }
      - { series: 'windspell_records_total{outcome="rejected"}', values: '0+1x59 70+10x60' }
    alert_rule_test:
      - { alertname: WindspellRejectsRising, eval_time: 60m, exp_alerts: [] }
      - alertname: WindspellRejectsRising
        eval_time: 85m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'More than 2 % of the records are rejected.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_archive_failing{instance="a"}', values: '0 1 1 0x6 1x20' }
    alert_rule_test:
      - { alertname: WindspellArchiveFailing, eval_time: 15m, exp_alerts: [] }
      - alertname: WindspellArchiveFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations: { summary: 'a cannot write the history.' }

  - interval: 2m
    input_series:
      - { series: 'windspell_oldest_model_age_seconds{instance="a"}', values: '0+120x400' }
      - { series: 'windspell_refit_interval_seconds{instance="a"}', values: '7200x400' }
    alert_rule_test:
      - { alertname: WindspellModelStale, eval_time: 6h, exp_alerts: [] }
      - alertname: WindspellModelStale
        eval_time: 8h
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations: { summary: 'A model of a has missed three refits.' }

  - interval: 4m
    input_series:
      - { series: 'windspell_brier_loss_total{lead_minutes="60"}', values: '0+0.8x600 482+2x900' }
      - { series: 'windspell_baseline_brier_loss_total{lead_minutes="60"}', values: '0+1x1500' }
    alert_rule_test:
      - { alertname: WindspellSkillBelowBaseline, eval_time: 45h, exp_alerts: [] }
      - alertname: WindspellSkillBelowBaseline
        eval_time: 60h
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'For three days the forecasts have been worse than a Markov chain.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_farm_turbines{farm="north",situation="storm_likely"}', values: '0x9 2x20' }
      - { series: 'windspell_farm_turbines{farm="north",situation="storm_stop"}', values: '0x9 1x20' }
    alert_rule_test:
      - { alertname: WindspellStormStopLikely, eval_time: 9m, exp_alerts: [] }
      - alertname: WindspellStormStopLikely
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, farm: north }
            exp_annotations: { summary: 'Turbines of farm "north" in or near a storm stop: 3.' }

  - interval: 1m
    input_series:
      - { series: 'windspell_offset_resets_total{instance="a"}', values: '0x99 1x100' }
      - { series: 'windspell_corrupt_objects_total{instance="a",kind="file"}', values: '0x200' }
      - { series: 'windspell_corrupt_objects_total{instance="b",kind="state"}', values: '_x100 1x100' }
    alert_rule_test:
      - { alertname: WindspellRecordsLost, eval_time: 99m, exp_alerts: [] }
      - alertname: WindspellRecordsLost
        eval_time: 101m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations: { summary: 'Records left Kafka before a had read them.' }
      - { alertname: WindspellRecordsLost, eval_time: 170m, exp_alerts: [] }
      - { alertname: WindspellCorruptData, eval_time: 99m, exp_alerts: [] }
      - alertname: WindspellCorruptData
        eval_time: 101m
        exp_alerts:
          - exp_labels: { severity: warning, instance: b, kind: state }
            exp_annotations: { summary: 'b has set aside a corrupt state.' }
      - { alertname: WindspellCorruptData, eval_time: 170m, exp_alerts: [] }

  - interval: 1m
    input_series:
      - { series: 'windspell_weather_age_seconds{farm="north"}', values: '104400+60x120' }
      - { series: 'windspell_weather_age_seconds{farm="south"}', values: '0+60x120' }
      - { series: 'windspell_weather_lacking{farm="north"}', values: '0x49 1x71' }
      - { series: 'windspell_weather_lacking{farm="south"}', values: '0x49 1x10 0x60' }
    alert_rule_test:
      - { alertname: WindspellWeatherStale, eval_time: 70m, exp_alerts: [] }
      - alertname: WindspellWeatherStale
        eval_time: 80m
        exp_alerts:
          - exp_labels: { severity: warning, farm: north }
            exp_annotations: { summary: 'The newest weather run of farm "north" is over 30 hours old.' }
      - { alertname: WindspellWeatherLacking, eval_time: 70m, exp_alerts: [] }
      - alertname: WindspellWeatherLacking
        eval_time: 85m
        exp_alerts:
          - exp_labels: { severity: warning, farm: north }
            exp_annotations:
              summary: 'Farm "north" is forecast without weather, since no run covers the next hours.'
